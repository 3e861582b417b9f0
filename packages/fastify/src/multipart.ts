// With `attachFieldsToBody: true`, @fastify/multipart makes each field an object that holds its
// value, its headers and all of the other fields.
import type { FastifyRequest } from 'fastify';

interface Part {
  type?: unknown;
  fieldname?: unknown;
  value?: unknown;
  filename?: unknown;
  mimetype?: unknown;
  file?: { bytesRead?: unknown };
}

/** The request's body, with each value of a form once, and a file as its name, type and size. */
export function bodyOf({ body, headers }: FastifyRequest): unknown {
  const isForm = /^multipart\//i.test(headers['content-type'] ?? '');
  if (!isForm || typeof body !== 'object' || body === null || ArrayBuffer.isView(body)) return body;
  return Object.fromEntries(
    Object.entries(body).map(([name, given]) => [
      name,
      Array.isArray(given) ? given.map(valueOf) : valueOf(given),
    ]),
  );
}

function valueOf(given: unknown): unknown {
  const { type, fieldname, value, filename, mimetype, file } = (given ?? {}) as Part;
  if (typeof fieldname !== 'string') return given;
  return type === 'file' ? { name: filename, type: mimetype, size: file?.bytesRead } : value;
}
