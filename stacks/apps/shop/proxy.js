export function proxy() {
  throw new RangeError('the proxy failed');
}

export const config = { matcher: '/guarded' };
