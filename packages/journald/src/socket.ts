// Node has no Unix datagram sockets, so this calls the C library.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';

// In the package `canonlog`, koffi is the application's, in whatever version it has.
if (!('errno' in koffi)) {
  throw new Error(
    'canonlog: journald() needs koffi 2.4 or later, and an older one is installed. ' +
      'Upgrade it, or use the package @canonlog/journald, which brings its own.',
  );
}

// The same on every Linux architecture that koffi supports.
const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_NONBLOCK = 0x800;
const SOCK_CLOEXEC = 0x80000;
const SOL_SOCKET = 1;
const SO_SNDBUF = 7;

/** The kernel keeps this much of the send buffer back from a datagram. */
const SEND_OVERHEAD = 32;

/** However large the buffer is, the kernel may find no memory for a much larger datagram. */
const LARGEST_DATAGRAM = 212_960;

interface Libc {
  socket(domain: number, type: number, protocol: number): number;
  connect(fd: number, address: Buffer, size: number): number;
  getsockopt(fd: number, level: number, name: number, value: Int32Array, size: Int32Array): number;
  sendto(fd: number, data: Buffer, length: number, flags: 0, address: Buffer, size: number): number;
  close(fd: number): number;
}

/** The process's own symbols, which serves both glibc and musl. */
function loadLibc(): Libc {
  const own = koffi.load(null);
  return {
    socket: own.func('int socket(int, int, int)'),
    connect: own.func('int connect(int, const void *, unsigned int)'),
    getsockopt: own.func('int getsockopt(int, int, int, void *, void *)'),
    sendto: own.func('long sendto(int, const void *, size_t, int, const void *, unsigned int)'),
    close: own.func('int close(int)'),
  };
}

/** The device that the handler's queue writes to. */
export interface JournalSocket {
  readonly largestDatagram: number;
  room(): number;
  /** Returns `length`, or 0 while journald is behind. */
  write(buffer: Buffer, offset: number, length: number): number;
  close(): void;
}

/** Throws unless something listens at `path` now. Later, journald may come and go. */
export function openSocket(path: string): JournalSocket {
  const refuse = (reason: string, cause?: Error): never => {
    throw new Error(`canonlog: journald() cannot use ${path}: ${reason}`, cause && { cause });
  };
  if (process.platform !== 'linux')
    refuse(`journald is for Linux, and this is ${process.platform}`);

  const libc = loadLibc();
  const address = Buffer.concat([
    Buffer.from(Uint16Array.of(AF_UNIX).buffer),
    Buffer.from(`${path}\0`),
  ]);
  const sendBuffer = Int32Array.of(0);
  const fd = libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (
    fd < 0 ||
    libc.connect(fd, address, address.length) < 0 ||
    libc.getsockopt(fd, SOL_SOCKET, SO_SNDBUF, sendBuffer, Int32Array.of(4)) < 0
  ) {
    const error = systemError(koffi.errno());
    if (fd >= 0) libc.close(fd);
    const absent = error.code === 'ENOENT' || error.code === 'ECONNREFUSED';
    refuse(
      `${error.message}${absent ? '; journald is not running, or its socket is not mounted here' : ''}`,
      error,
    );
  }

  return {
    largestDatagram: Math.min((sendBuffer[0] as number) - SEND_OVERHEAD, LARGEST_DATAGRAM),
    // One entry a write.
    room: () => 0,
    write(buffer, offset, length) {
      // The address is given each time, so that a restarted journald's new socket is found.
      const entry = buffer.subarray(offset, offset + length);
      if (libc.sendto(fd, entry, length, 0, address, address.length) >= 0) return length;
      const number = koffi.errno();
      if (number === constants.errno.EAGAIN) return 0;
      throw systemError(number);
    },
    close: () => void libc.close(fd),
  };
}

function systemError(number: number): Error & { code: string } {
  const [code, text] = getSystemErrorMap().get(-number) ?? ['UNKNOWN', `error ${number}`];
  return Object.assign(new Error(`${code}: ${text}`), { code });
}
