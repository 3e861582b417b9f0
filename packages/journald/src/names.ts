// Journal field names: upper-case letters, digits and underscores, starting with a letter.
import type { Value } from '@canonlog/core';

export const LONGEST_NAME = 64;

/** The mark of an entry that has lost fields. */
export const TRUNCATED = 'TRUNCATED';

/** Core's key for the same mark. */
export const TRUNCATED_KEY = '_truncated';

export const HANDLER_NAMES: readonly string[] = [
  'MESSAGE',
  'PRIORITY',
  'SYSLOG_IDENTIFIER',
  'SYSLOG_PID',
  'SYSLOG_TIMESTAMP',
  'CODE_FILE',
  'CODE_LINE',
  'CODE_FUNC',
  'DROPPED',
  TRUNCATED,
];

/** Names that mean something to journald or journalctl. Logged data must not take one by chance. */
const RESERVED =
  /^(?:MESSAGE(?:_ID)?|PRIORITY|ERRNO|TID|DOCUMENTATION|DROPPED|TRUNCATED|OBJECT_(?:[PUG]ID|COMM|EXE|CMDLINE|CAP_EFFECTIVE|SELINUX_CONTEXT|(?:AUDIT|SYSTEMD)_.*)|CODE_(?:FILE|LINE|FUNC)|(?:USER_)?(?:UNIT|INVOCATION_ID)|(?:SYSLOG|COREDUMP)_.*)$/;

/** Leaves room for the number that a clash adds. */
const LONGEST_MADE_NAME = LONGEST_NAME - 6;

/** Under a longer name, the members' own names would be cut away. */
const LONGEST_PARENT = 40;

function words(key: string): string {
  const spaced = key.replace(/(?<=[a-z\d])(?=[A-Z])/g, '_');
  return (spaced.match(/[a-z\d]+/gi) ?? []).join('_').toUpperCase();
}

export const JOURNAL_NAMING = {
  name(key: string, parent: string | undefined): string {
    if (parent === undefined && key === TRUNCATED_KEY) return TRUNCATED;
    const name = parent === undefined ? words(key) : `${parent}_${words(key)}`;
    const usable = /^[A-Z]/.test(name) && !RESERVED.test(name);
    return (usable ? name : `FIELD_${name}`).slice(0, LONGEST_MADE_NAME);
  },
  // Every distinct name goes into a journal file's index, and clients choose the keys of `params`.
  opens: (name: string, value: Value): boolean =>
    !Array.isArray(value) && name !== 'PARAMS' && name.length <= LONGEST_PARENT,
  isExact: (key: string): boolean => /^[a-z\d]+(?:_[a-z\d]+)*$/.test(key),
};
