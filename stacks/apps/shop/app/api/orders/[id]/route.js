export async function GET(request, { params }) {
  const { id } = await params;
  if (id === 'broken') throw new RangeError('the handler failed');
  if (id === 'priced') await fetch(`http://${request.headers.get('host')}/api/legacy/1`);
  return Response.json({ id });
}
