export function GET() {
  throw new RangeError('out of stock');
}
