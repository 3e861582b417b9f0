export function getServerSideProps({ query }) {
  if (query.outcome === 'broken') throw new RangeError('the props failed');
  return query.outcome === 'expired' ? { notFound: true } : { props: {} };
}

export default function Reset() {
  return <p>Choose a password</p>;
}
