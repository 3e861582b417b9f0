export default function handler(request, response) {
  if (request.query.id === 'broken') throw new RangeError('the API route failed');
  response.json({ id: request.query.id });
}
