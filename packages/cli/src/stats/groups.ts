import type { Label } from './label.js';
import { Latency } from './latency.js';

export const MAX_GROUPS = 10_000;

export class Group {
  readonly key: Label[];
  readonly latency = new Latency();
  errors = 0;

  constructor(key: Label[]) {
    this.key = key;
  }
}

/** One level for each part of the key, which spares joining the parts for every line. */
interface Branch {
  children?: Map<Label, Branch>;
  group?: Group;
}

/** The first MAX_GROUPS keys get a group each, with exact figures. Later ones share `overflow`. */
export class Groups {
  readonly all: Group[] = [];
  overflow: Group | undefined;
  readonly #root: Branch = {};

  /** The caller may reuse `key`. */
  find(key: Label[]): Group {
    let branch = this.#root;
    for (const part of key) {
      let child = branch.children?.get(part);
      if (!child) {
        if (this.all.length === MAX_GROUPS) return (this.overflow ??= new Group([]));
        child = {};
        (branch.children ??= new Map()).set(part, child);
      }
      branch = child;
    }
    if (!branch.group) this.all.push((branch.group = new Group([...key])));
    return branch.group;
  }
}
