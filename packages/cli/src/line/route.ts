const ID_SEGMENT = /(?<=\/)(?:\d+|(?=[^/]*\d)(?:[\da-f-]{8,}|\w{16,}))(?=\/|$)/gi;

/** Stands in for a route that the line does not have: `/orders/7` is taken for `/orders/:id`. */
export function foldPath(path: string): string {
  return path.replace(ID_SEGMENT, ':id');
}
