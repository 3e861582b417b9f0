// Serves a fetch handler for the conformance suite, as a runtime would: without Node's own objects.
import { type IncomingMessage, type Server, type ServerResponse, createServer } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** The second argument has the shape of Deno's. */
export type FetchHandler = (
  request: Request,
  info: { remoteAddr: { hostname: string | undefined } },
) => Response | Promise<Response>;

export function serverFor(handler: FetchHandler): Server {
  async function serve(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const left = new AbortController();
    outgoing.on('close', () => outgoing.writableFinished || left.abort());
    const request = new Request(`http://${incoming.headers.host}${incoming.url}`, {
      method: incoming.method ?? 'GET',
      headers: incoming.headers as Record<string, string>,
      body: incoming.method === 'POST' ? incoming : null,
      duplex: 'half',
      signal: left.signal,
    });
    // A Request that is collected no longer follows the signal that it was given.
    outgoing.on('close', () => request);
    let response = new Response(null, { status: 500 });
    try {
      response = await handler(request, {
        remoteAddr: { hostname: incoming.socket.remoteAddress },
      });
    } finally {
      outgoing.writeHead(response.status, [...response.headers].flat());
      await pipeline(Readable.from(response.body ?? []), outgoing);
    }
  }
  return createServer((incoming, outgoing) => void serve(incoming, outgoing).catch(() => {}));
}
