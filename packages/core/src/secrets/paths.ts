// Finds one-time credentials in a path by the words before them, since no route may name them.
import { type Span, effort } from './spans.js';
import { isId, isToken, mayBeToken } from './tokens.js';

/** What follows these is a credential, even if it looks like an id. */
const ONE_TIME = `reset verify verification confirm confirmation invite invitation token activate
  activation magic magiclink unsubscribe recover recovery unlock password passwordless otp 2fa mfa
  totp factor secret apikey redeem validate resetpassword verifyemail`;

/** What follows these is a credential if it is random, and not shaped like an id. */
const MAYBE = `tokens invites invitations verifications confirmations resets secrets key keys auth
  login signin session sessions share shared join accept claim approve hook hooks webhook webhooks
  callback code optout signed`;

/** A segment of up to four words, one of which is in the list: `reset-password`, `verifyEmail`. */
function segmentWith(words: string): RegExp {
  const word = `(?:${words.split(/\s+/).join('|')})`;
  const others = 'password|email|account|user|link|token|phone';
  return new RegExp(
    `^(?:[a-z]+[-_.]){0,2}(?:${others})?${word}(?:${others})?(?:[-_.][a-z]+){0,2}$`,
    'i',
  );
}

const NAMES_ONE_TIME = segmentWith(ONE_TIME);
const NAMES_MAYBE = segmentWith(MAYBE);
const SIGNS_IN = /^(?:callback|(?:log|sign)[-_]?in|sso)$/i;
/** Anywhere in a path, as in `/VerificationCheck`. A checkout and a check-in check no code. */
const CHECKS_CODE =
  /verif|confirm|challenge|authenticat|[2m]fa|check(?![-_]?(?:out|in|list|point|s\b))/i;
/** What follows `/webhook-events` is the id of an event, and not of the webhook. */
const NAMES_RECORDS = /^upload|[-_.](?:events?|deliveries|logs?|attempts|types|history)$/i;
const ANY_WORD = new RegExp(`${ONE_TIME} ${MAYBE}`.split(/\s+/).join('|'), 'i');
const LONG_SEGMENT = /(?:\/|%2F)((?:[\w.~=+:|$*!-]|%(?!2F|3F|26|2[02])){16,})/gi;

/** Whether a request to this path is likely to carry a one-time code. */
export function isOneTimePath(path: string): boolean {
  const start = path.slice(0, 256);
  if (/coupon|promo|voucher|discount/i.test(start)) return false;
  if (CHECKS_CODE.test(start)) return true;
  const segments = start.split(/[/:]/);
  return segments.some((segment) => SIGNS_IN.test(segment) || NAMES_ONE_TIME.test(segment));
}

export function findPathTokens(text: string, found: Span[]): void {
  if (!ANY_WORD.test(text)) return;
  LONG_SEGMENT.lastIndex = 0;
  for (let match; (match = LONG_SEGMENT.exec(text));) {
    const before = text.slice(Math.max(match.index - 64, 0), match.index);
    if (!ANY_WORD.test(before)) continue;
    effort.spent += 32;
    const segments = before.split(/\/|%2F/i);
    const [nearest = '', further = ''] = [segments.pop(), segments.pop()];
    if (NAMES_RECORDS.test(nearest)) continue;
    const oneTime = NAMES_ONE_TIME.test(nearest);
    // A user's id or address often stands between: `/reset/12/…`.
    if (!oneTime && !NAMES_MAYBE.test(nearest) && !NAMES_ONE_TIME.test(further)) continue;
    const whole = match[1] ?? '';
    const token = whole.replace(/(?:\.[a-z]{2,4}|[.:]|:\d{1,6}:\d{1,6})$/, '');
    if (oneTime ? mayBeToken(token) : isToken(token) && !isId(token)) {
      const start = LONG_SEGMENT.lastIndex - whole.length;
      found.push({ start, end: start + token.length });
    }
  }
}
