// Tells credentials from words, ids and numbers by their looks.
import { wordSet } from './key-words.js';
import type { Secrecy } from './keys.js';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** UUIDs aside: ObjectIds, ULIDs, cuids, and ids that name their type, as `inv_1Nx…` does. */
const ID = /^(?:[\da-f]{24}|0[\dA-HJKMNP-TV-Z]{25}|c[\da-z]{24}|[a-z]{2,12}_[\dA-Za-z]+)$/;

export function isUuid(text: string): boolean {
  return text.length === 36 && UUID.test(text);
}

export function isId(text: string): boolean {
  return UUID.test(text) || ID.test(text);
}

/** Random text changes between digits and the two cases far more often than words, and lacks vowels. */
export function looksRandom(text: string): boolean {
  const length = Math.min(text.length, 64);
  let changes = 0;
  let letters = 0;
  let vowels = 0;
  let consonants = 0;
  let mostConsonants = 0;
  let previous = '';
  let earlier = '';
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    const letter = (code | 32) >= 97 && (code | 32) <= 122;
    const kind = letter ? (code < 97 ? 'A' : 'a') : code >= 48 && code <= 57 ? '0' : '';
    const capitalised = kind === 'a' && previous === 'A' && earlier !== 'A';
    if (kind && previous && kind !== previous && !capitalised) changes++;
    // The bits of a, e, i, o, u and y.
    const vowel = letter && (0x2208222 >> (code & 31)) & 1;
    if (letter) letters++;
    if (vowel) vowels++;
    consonants = letter && !vowel ? consonants + 1 : 0;
    mostConsonants = Math.max(mostConsonants, consonants);
    earlier = previous;
    previous = kind;
  }
  if (changes * 4 >= length || /^(?!\d+$)[\da-f]{16,}$/i.test(text)) return true;
  return (changes >= 3 || mostConsonants >= 6) && letters >= 6 && vowels < letters * 0.3;
}

/** Whether text is a token by its looks alone. */
export function isToken(text: string): boolean {
  return (
    /^[\w+/=~.:%|-]{16,4096}$/.test(text) &&
    !/^\w+:\/\/|\.[a-z][a-z\d]{1,3}$/.test(text) &&
    !UUID.test(text) &&
    !/^(?:[A-Z]{2}[\da-f]{32}|0x[\da-fA-F]{40})$/.test(text) && // Twilio's ids, Ethereum's addresses
    looksRandom(text)
  );
}

/** The same, for a place where a token is expected. There a UUID is one too. */
export function mayBeToken(text: string): boolean {
  if (text.length < 12 || text.length > 4096 || /\s/.test(text)) return false;
  return UUID.test(text) || looksRandom(text) || /^(?=\D*\d)(?!\d+$)[A-Za-z\d]{16,}$/.test(text);
}

/** What validators say about a field, under the field's own name. Any other subject may be its value. */
const COMPLAINT =
  /^(?:(?:the|this|your|new|old|current|confirm|api|field|value|string|["']?[a-z_]{0,16}(?:passwords?|token|secret|key|pin|confirmation)["']?) ){0,3}(?:(?:must|should|cannot|can't|does not|doesn't|do not) (?:not )?(?:be|have|contain|include|match)\b|is (?:required|invalid|incorrect|missing|too \w+|not valid)\b|too (?:short|long|weak)\b)|^required$/i;

/** A passphrase may start as a complaint does, so a complaint must have no other words than these. */
const COMPLAINT_WORDS = wordSet(`
  the this your new old current confirm confirmation api field value string password passwords token
  secret key pin must should cannot can t does doesn do not be have contain include match is required
  invalid incorrect missing too valid short long weak common simple similar a an one two at least most
  more less fewer longer shorter greater than equal to between and or of in with no only both exactly
  minimum maximum min max length character characters char chars s letter letters number numbers digit
  digits numeric alphanumeric symbol symbols special upper lower case uppercase lowercase capital space
  spaces empty blank null same as different from previous provided set strong pattern format`);

/** A complaint's numbers are short, and one at its end is a bound, as in `at least 8`. */
const STRAY_NUMBER = /\d{5}|(?<!\d|(?:least|most|than|to|and|is|of|[<>=:]) ?)\d+\W*$/i;

function isComplaint(text: string): boolean {
  if (text.length > 256 || !COMPLAINT.test(text) || STRAY_NUMBER.test(text)) return false;
  const words = text.toLowerCase().match(/[a-z]+|[^\0-~]/g) ?? [];
  return words.every((word) => COMPLAINT_WORDS.has(word));
}

/** The state of a check or a feature, or a permission. */
const STATUS =
  /^(?:(?:en|dis)abled|(?:in)?active|pass(?:ed)?|fail(?:ed)?|unavailable|unchecked|pending|approved|declined|optional|preferred|read|write)$/i;

const AUTH_SETTING = /^(?:include|omit|same-origin|none|basic|bearer|oauth2?|jwt)$/i;

/** What is sent by text message, and backup codes. */
const SHORT_CODE = /^(?:\d{6,8}|\d{3}[ -]\d{3}|(?=.*[a-z])(?=.*[A-Z\d])\w{4,5}-\w{4,5})$/;

/** A date alone may be a birthday, and so a password. */
const TIME = /^\d{4}-\d\d-\d\d[T ][\d:.]{5,18}(?:Z|[+-][\d:]{2,5})?$/;

/** A link that ends in a UUID is a one-time link. Further up, a UUID names a tenant. */
function holdsToken(text: string): boolean {
  if (text.length > 2048 || /\s/.test(text)) return false;
  return (
    /(?:^|[/=])[\da-f-]{36}(?:\/?$|\/?[?&#])/i.test(text) || text.split(/[/?&=#]/, 16).some(isToken)
  );
}

/** Whether text under a key is secret. `expected` says whether a one-time code belongs there. */
export function isSecretText(secrecy: Secrecy, text: string, expected: () => boolean): boolean {
  switch (secrecy) {
    case 'listed':
      return true;
    case 'secret':
      return !isComplaint(text);
    case 'auth':
      return !isComplaint(text) && !AUTH_SETTING.test(text) && !STATUS.test(text);
    case 'likely':
      return (
        !isComplaint(text) && !STATUS.test(text) && !TIME.test(text) && !/^\d{1,2}$/.test(text)
      );
    case 'fact':
      return holdsToken(text);
    case 'token':
      return isToken(text) || (mayBeToken(text) && expected());
    case 'code':
      if (text.length >= 20 && isToken(text)) return true;
      return (SHORT_CODE.test(text) || mayBeToken(text)) && expected();
    case 'number':
      return /\d(?:\D{0,4}\d){4}/.test(text.slice(0, 64)) && !isUuid(text);
    case 'link':
      return isToken(text) && expected();
    case 'none':
      return false;
  }
}
