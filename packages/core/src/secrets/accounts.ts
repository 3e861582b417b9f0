// Tells the numbers of cards and bank accounts from other numbers by their check digits.
import { type Finder, effort } from './spans.js';

/** Each issuer's first digits, and how many follow. */
const ISSUERS = [
  /^4\d{15}(?:\d{3})?$/, // Visa
  /^(?:5[0-8]|2[2-7])\d{14}$/, // Mastercard, Maestro, Mir
  /^3[47]\d{13}$/, // American Express
  /^3[0689]\d{12}(?:\d\d)?$/, // Diners Club
  /^35\d{14}$/, // JCB
  /^6[02-7]\d{14}(?:\d{3})?$/, // Discover, UnionPay, RuPay, Maestro
];

/** Whether text has a right check digit and, unless its key says that it is a card, an issuer. */
export function isCardNumber(text: string, named: boolean): boolean {
  if (!/^[2-6](?:[ -]?\d){12,18}$/.test(text)) return false;
  const digits = text.replace(/\D/g, '');
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = (digits.charCodeAt(digits.length - 1 - place) - 48) << (place % 2);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0 && (named || ISSUERS.some((issuer) => issuer.test(digits)));
}

/** Each country, and the length of its IBANs. One id in 97 would pass the check digits alone. */
const IBAN_LENGTHS = `
  AD24 AE23 AL28 AT20 AZ28 BA20 BE16 BG22 BH22 BR29 BY28 CH21 CR22 CY28 CZ24 DE22 DK18 DO28 EE20 EG29
  ES24 FI18 FO18 FR27 GB22 GE22 GI23 GL18 GR27 GT28 HR21 HU28 IE22 IL23 IQ23 IS26 IT27 JO30 KW30 KZ20
  LB28 LC32 LI21 LT20 LU20 LV21 MC27 MD24 ME22 MK19 MR27 MT31 MU30 NL18 NO15 PK24 PL28 PS29 PT25 QA29
  RO24 RS22 SA24 SC31 SE24 SI19 SK24 SM27 TN24 TR26 UA29 VA22 VG24 XK20`;

const IBAN_START = /\b([A-Z]{2})\d\d(?=((?: ?[A-Z\d]){11,29}))/g;

export const findIbans: Finder = (text, found) => {
  for (const { 0: head, 1: country = '', 2: rest = '', index } of text.matchAll(IBAN_START)) {
    effort.spent += 32;
    const row = IBAN_LENGTHS.indexOf(country);
    if (row < 0) continue;
    let left = parseInt(IBAN_LENGTHS.slice(row + 2, row + 4)) - head.length;
    let length = 0;
    while (left > 0 && length < rest.length) if (rest[length++] !== ' ') left--;
    const end = index + head.length + length;
    const isWhole = left === 0 && !/\w/.test(text.charAt(end));
    if (isWhole && remainderOf(rest.slice(0, length) + head) === 1)
      found.push({ start: index, end });
  }
};

/** The remainder by 97, with each letter read as a number from 10 to 35. */
function remainderOf(text: string): number {
  let remainder = 0;
  for (const character of text.replaceAll(' ', '')) {
    const value = parseInt(character, 36);
    remainder = (remainder * (value > 9 ? 100 : 10) + value) % 97;
  }
  return remainder;
}
