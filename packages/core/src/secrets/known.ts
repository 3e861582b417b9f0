// The secrets of one request, task or message, so that they are hidden wherever they turn up again.
import { MOST_KEYS, hasOwnFields, isPlain, keysOf, read } from '../model/kinds.js';
import { FILTERED } from '../model/text.js';
import type { Secrecy } from './keys.js';
import {
  type Surroundings,
  dependsOnNeighbours,
  followsSecretName,
  isOrdinary,
  isSecretMember,
  isWeakSign,
} from './members.js';
import { isOneTimePath } from './paths.js';
import type { Path } from './places.js';
import { bothFinders, repeatFinder, segmentFinder, unsearchedFinder } from './repeats.js';
import type { Rules } from './rules.js';
import { signsIn } from './signs.js';
import { type Finder, effort } from './spans.js';

/** All that an error of the work may quote, whether or not its line shows it. */
export interface Sources {
  /** Data whose secrets are told by key and by shape. Small data comes first: it is sure to be searched. */
  readonly data: readonly unknown[];
  /** Values that only their place makes secret, as in a cookie. These are hidden however short. */
  readonly secrets?: readonly unknown[] | undefined;
  /** The data as it was sent, before the application could change it. It is searched as far as it can be. */
  readonly original?: unknown;
  /** Whether some of the input could not be read. */
  readonly unread?: boolean | undefined;
}

/** The shortest secret that is looked for. In data, a short one is too likely to be a coincidence. */
const SHORTEST = { errors: 3, data: 6, path: 12 };

const MOST_SECRETS = 500;
const LONGEST_STAND_IN = 128;

/** The steps that one unit's searches may take, and the least that a later one gets. */
const [BUDGET, LEAST_BUDGET] = [40_000, 4000];
/** What a step costs. A key costs most when it is first judged. */
const [MEMBER, NEW_KEY, SUSPECT] = [3, 40, 16];
/** So many characters of a source are scanned for the shapes of secrets. An error's own text is scanned anyway. */
const MOST_TEXT = 4096;

/** How much of a value is a secret: `all` of it, all that is not ordinary, or what its own keys say. */
type Share = 'all' | 'unusual' | 'by key';

/** An object or a list that waits to be searched. */
interface Waiting {
  readonly value: object;
  readonly path: Path;
  readonly share: Share;
}

/**
 * There is one rule for input that is too large to search: what is not searched is not shown. An
 * error then keeps only its plain words.
 */
export class KnownSecrets implements Surroundings {
  /** False once some of the input could not be searched. */
  complete = true;
  /** The secrets of a request's path. A short one is hidden where it stands as a segment, or alone. */
  segments: readonly string[] | undefined;

  /** Each secret, and whether it is hidden in errors however short it is. */
  private texts: Map<string, boolean> | undefined;
  /** What the line shows in place of the values that the user's rules have replaced. */
  private standIns: Map<string, string> | undefined;
  private spellings: Map<string, string[]> | undefined;
  private unsearched: { count: number; find: Finder } | undefined;
  private judged: Map<string, Secrecy> | undefined;
  /** The size of each object when it was searched. A loop may log once for each row of a body. */
  private searched: WeakMap<object, number> | undefined;
  private left = BUDGET;
  private leftForText = 0;

  /** `place` is a request's path, or the name of a task or a message. */
  constructor(
    readonly rules: Rules,
    private readonly place: string,
  ) {}

  expectsCode(): boolean {
    return isOneTimePath(this.place);
  }

  setsPassword(): boolean {
    return /passw(?:or)?d/i.test(this.place.slice(0, 256));
  }

  learn({ data, secrets = [], original, unread }: Sources): void {
    // Hundreds of cookies must leave room for the password in the body.
    for (const secret of secrets.slice(0, MOST_SECRETS / 2)) this.add(secret, true);
    for (const source of data) this.search(source);
    const complete = this.complete && !unread && secrets.length <= MOST_SECRETS / 2;
    this.search(original);
    this.complete = complete;
  }

  /** Adds a value that is a secret as a whole, with all that is inside it. */
  add(value: unknown, howeverShort = false): void {
    if (isPlain(value) || Array.isArray(value)) return this.walk(value, 'all');
    if (value === FILTERED || (typeof value !== 'string' && typeof value !== 'number')) return;
    const [texts, text] = [(this.texts ??= new Map()), String(value)];
    this.standIns?.delete(text);
    if (texts.size < MOST_SECRETS || texts.has(text))
      texts.set(text, howeverShort || !!texts.get(text));
    else this.complete = false;
  }

  /** Adds a value that its key has hidden. */
  addMember(key: string | number, value: unknown): void {
    if (!isWeakSign(key, this.rules.judge)) this.add(value);
    else if (typeof value === 'object' && value !== null) this.walk(value, 'unusual');
    else if (!isOrdinary(value)) this.add(value);
  }

  /** Adds a value that `rules.replace` has changed, so that its repeats change in the same way. */
  addReplaced(value: unknown, shown: unknown): void {
    if (shown === FILTERED && (typeof value === 'object' || !this.rules.personal))
      return this.add(value);
    const isText =
      typeof value === 'string' || (typeof value === 'number' && typeof shown === 'string');
    const text = isText ? String(value) : '';
    // A function that only adds to a value hides nothing.
    if (!isText || this.texts?.has(text) || (typeof shown === 'string' && shown.includes(text)))
      return;
    this.add(text);
    const fits = typeof shown === 'string' && shown.length <= LONGEST_STAND_IN;
    if (this.texts?.has(text))
      (this.standIns ??= new Map()).set(
        text,
        fits ? this.rules.text(shown, LONGEST_STAND_IN) : FILTERED,
      );
  }

  /** Adds the secrets that keys and shapes give away. */
  search(source: unknown): void {
    this.left = Math.max(this.left, LEAST_BUDGET);
    this.leftForText = MOST_TEXT;
    if (typeof source === 'string') this.searchText(source);
    else if (typeof source === 'object' && source !== null) this.walk(source, 'by key');
  }

  /** Finds the secrets in the text of one line. Undefined if there is nothing to find. */
  finder(within: keyof typeof SHORTEST): Finder | undefined {
    const { texts, standIns, segments = [], complete } = this;
    const inErrors = within === 'errors';
    if (!texts && segments.length === 0 && (complete || !inErrors)) return undefined;

    const secrets = segments.filter(
      ({ length }) => length >= Math.max(SHORTEST[within], SHORTEST.data),
    );
    const findShort = within !== 'path' && secrets.length < segments.length;
    // People's names are short.
    const shortestReplaced = inErrors || this.rules.personal ? SHORTEST.errors : SHORTEST.data;
    for (const [text, howeverShort] of texts ?? []) {
      const shortest = standIns?.has(text) ? shortestReplaced : SHORTEST[within];
      if (text.length >= shortest || (howeverShort && inErrors)) secrets.push(text);
    }
    if (inErrors && this.unsearched?.count !== secrets.length) {
      this.unsearched = { count: secrets.length, find: unsearchedFinder(secrets) };
    }
    const unsearched = inErrors ? this.unsearched?.find : undefined;
    let find = repeatFinder(secrets, 1, (this.spellings ??= new Map()), unsearched, standIns);
    if (findShort) find = bothFinders(find, segmentFinder(segments));
    return complete ? find : bothFinders(find, unsearched);
  }

  /** Goes level by level, so that one large member does not keep the search from its neighbours. */
  private walk(value: object, share: Share): void {
    const queue: Waiting[] = [{ value, path: ['params'], share }];
    try {
      for (const next of queue) {
        if (Array.isArray(next.value)) this.walkList(next.value, next, queue);
        else if (hasOwnFields(next.value)) this.walkObject(next, queue);
        if (this.left < 0) break;
      }
    } catch {
      this.complete = false;
    }
    if (this.left < 0) this.complete = false;
  }

  private walkList(list: unknown[], holder: Waiting, queue: Waiting[]): void {
    if (this.isSearched(holder, list.length)) return;
    for (let index = 0; index < list.length; index++) {
      const item = list[index];
      const paired = index === 1 && list.length === 2;
      if ((this.left -= paired ? SUSPECT : typeof item === 'number' ? 1 : MEMBER) < 0) return;
      const secret =
        holder.share === 'all' || followsSecretName(list[index - 1], item, paired, this.judge);
      this.visit(index, item, secret, holder, queue);
    }
  }

  private walkObject(holder: Waiting, queue: Waiting[]): void {
    const { value } = holder;
    const keys = keysOf(value);
    if (this.isSearched(holder, keys.length)) return;
    if (keys.length > MOST_KEYS) this.complete = false;
    for (const key of keys) {
      const suspect =
        holder.share !== 'all' && (this.judge(key) !== 'none' || dependsOnNeighbours(key));
      if ((this.left -= suspect ? SUSPECT + (key.length >> 2) : MEMBER) < 0) return;
      const member = read(value, key);
      const secret =
        holder.share === 'all' || (suspect && isSecretMember(value, key, member, this, this));
      this.visit(key, member, secret, holder, queue);
    }
  }

  private visit(
    key: string | number,
    value: unknown,
    secretByKey: boolean,
    holder: Waiting,
    queue: Waiting[],
  ): void {
    const { replace, limits } = this.rules;
    const path = replace ? [...holder.path.slice(0, limits.depth), key] : holder.path;
    effort.spent = 0;
    const shown = replace && !secretByKey ? replace(String(key), value, path, holder.value) : value;
    // Hashes are charged here, also for the search of their values that will follow.
    if (replace) this.left -= MEMBER + 6 * effort.spent;
    let { share } = holder;
    if (secretByKey && share !== 'all') share = isWeakSign(key, this.judge) ? 'unusual' : 'all';

    if (typeof value === 'object' && value !== null) {
      queue.push({ value, path, share: shown === FILTERED ? 'all' : share });
    } else if (share === 'all' || (share === 'unusual' && !isOrdinary(value))) this.add(value);
    else if (shown !== value) this.addReplaced(value, shown);
    else if (typeof value === 'string') this.searchText(value);
  }

  private searchText(text: string): void {
    const head = text.length > 8 && this.leftForText > 0 ? text.slice(0, this.leftForText) : '';
    if (!signsIn(head)) return;
    effort.spent = 0;
    this.rules.text(head, head.length * 3, (whole, spans) => {
      for (const { start, end, key } of spans) {
        const value = whole.slice(start, end);
        const isPersonal = this.rules.personal && key !== undefined && this.judge(key) === 'none';
        if (isPersonal) this.addReplaced(value, this.rules.replace?.(key, value, ['params', key]));
        else this.add(value);
      }
    });
    this.leftForText -= head.length + 32 + effort.spent;
  }

  /** An object is searched again if it has grown, or has since turned out to be a secret. */
  private isSearched({ value, share }: Waiting, size: number): boolean {
    const searched = (this.searched ??= new WeakMap());
    const [mark, last] = [share === 'by key' ? size : -size, searched.get(value)];
    if (last === mark || last === -size) return true;
    searched.set(value, mark);
    return false;
  }

  /** Judges a key, or a name that stands as data, and pays for it the first time. */
  readonly judge = (name: string): Secrecy => {
    const judged = (this.judged ??= new Map<string, Secrecy>());
    let secrecy = judged.get(name);
    if (!secrecy) {
      // With `personal`, each key is judged a second time.
      this.left -= (NEW_KEY + 2 * Math.min(name.length, 320)) * (this.rules.personal ? 2 : 1);
      judged.set(name, (secrecy = this.rules.judge(name)));
    }
    return secrecy;
  };
}
