import { notFound } from 'next/navigation';

export default async function Item({ params }) {
  const { id } = await params;
  if (id === 'gone') notFound();
  if (id === 'broken') throw new RangeError('the page failed');
  return <p>Item {id}</p>;
}
