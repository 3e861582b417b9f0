import type { OutputOptions } from '@canonlog/core';
import { read } from '@canonlog/core/internal';
import { HANDLER_NAMES, LONGEST_NAME } from './names.js';

type Literal = string | number | boolean;

/** A key or a dotted path, `'*'` for all the others, a field under a new name, or a constant. */
type Field = string | { name: string; from: string } | { name: string; value: Literal };

export interface JournaldOptions extends OutputOptions {
  /** What an entry has besides its message, priority and source. The default is `['*']`. */
  fields?: readonly Field[] | undefined;
  /** `SYSLOG_IDENTIFIER`. The default is the metadata's `service` or `app`, or the program's name. */
  identifier?: string | undefined;
  /** The default is `/run/systemd/journal/socket`. */
  socket?: string | undefined;
}

/** The `fields` option, sorted by kind. */
export interface Selection {
  readonly named: readonly { name: string; from?: string; value?: Literal }[];
  readonly paths: readonly string[];
  readonly others: boolean;
}

/** journald drops a field with any other name, and says nothing. */
const journalName: read.Reader<string> = (value, path) => {
  const given = read.string(value, path);
  if (!/^[a-z]\w*$/i.test(given) || given.length > LONGEST_NAME) {
    read.refuse(
      path,
      `up to ${LONGEST_NAME} letters, digits and underscores, a letter first`,
      value,
    );
  }
  const name = given.toUpperCase();
  return HANDLER_NAMES.includes(name)
    ? read.refuse(path, 'a name that the handler does not set itself', value)
    : name;
};

const literal: read.Reader<Literal> = (value, path) =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? value
    : read.refuse(path, 'a string, a number or a boolean', value);

const namedField = read.options({ name: journalName, from: read.string, value: literal });

const field: read.Reader<string | Selection['named'][number]> = (value, path) => {
  if (!read.isRecord(value)) return read.string(value, path);
  const { name, ...source } = namedField(value, path);
  if (name !== undefined && Object.keys(source).length === 1) return { name, ...source };
  throw new TypeError(`canonlog: ${path} must have a name, and either from or value`);
};

const selection: read.Reader<Selection> = (value, path) => {
  const fields = read.listOf(field)(value, path);
  const named = fields.filter((entry) => typeof entry !== 'string');
  const twice = named.find(({ name }, index) => named.findIndex((it) => it.name === name) < index);
  if (twice) throw new TypeError(`canonlog: ${path} has the name ${twice.name} twice`);
  const paths = fields.filter((entry) => typeof entry === 'string');
  return { named, paths: paths.filter((entry) => entry !== '*'), others: paths.includes('*') };
};

/** The kernel's `sockaddr_un` has 108 bytes for a path and its closing zero. */
const socketPath: read.Reader<string> = (value, path) =>
  /^\/[^\0]*$/.test(read.string(value, path)) && Buffer.byteLength(value as string) < 108
    ? (value as string)
    : read.refuse(path, 'an absolute path of at most 107 bytes', value);

export const JOURNALD_OPTIONS = { fields: selection, identifier: read.string, socket: socketPath };
