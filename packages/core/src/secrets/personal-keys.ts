// Tells from a key, and from what stands around it, whether a value is personal data.
import { read } from '../model/kinds.js';
import { wordSet } from './key-words.js';
import { wordsOf } from './keys.js';
import { memoByKey } from './memo.js';
import type { Path } from './places.js';

/**
 * When a value under a key is personal.
 * - `always`: whatever it is, as under `birthDate`.
 * - `phone`: if it has five digits, since `mobile` may name a platform.
 * - `address`: if it has a space, since an address may be a server's or a wallet's.
 * - `person`: if it looks like a name, as under `author`.
 * - `name`: if its surroundings are a person's, and not a product's.
 * - `ip`: it is shortened.
 */
export type PersonalKey = 'always' | 'phone' | 'address' | 'person' | 'name' | 'ip' | 'none';

const PEOPLE = wordSet(`
  user customer client person contact author committer pusher sender recipient receiver owner holder
  cardholder payer payee buyer shopper member employee patient guest passenger applicant beneficiary student
  attendee assignee reporter signer billing shipping profile identity counterparty representative`);

/** A key's last words, up to three, written as one. */
const TABLES = Object.entries({
  always: wordSet(`
    email emails emailaddress emailaddresses firstname lastname middlename givenname givennames
    familyname surname forename maidenname birthname legalname realname fullname nickname holdername
    cardholder accountholder nameoncard namefirst namelast fname lname vorname nachname street
    streetname streetaddress streetnumber streetline addressline addresslines housenumber postalcode
    postcode zipcode dob birthdate birthday dateofbirth birthyear bornon`),
  phone: wordSet(`
    phone phones phonenumber phonenumbers phoneno telephone telephonenumber tel mobile mobilenumber
    cell cellphone cellnumber fax faxnumber msisdn whatsapp contactnumber zip`),
  address: wordSet('address addresses addr'),
  ip: wordSet(`
    ip ips ipaddress ipaddr remoteaddress remoteaddr clientaddress forwarded forwardedfor`),
  person: wordSet('displayname username'),
}) as [PersonalKey, ReadonlySet<string>][];
const KINDS = new Map(TABLES.flatMap(([kind, endings]) => [...endings].map((it) => [it, kind])));

/** Keys for a part of what the key above them names, as in `name: { first }` and `dob: { day }`. */
const PARTS = wordSet(`
  first last middle given family full formatted text value data number national day month year line
  lines line1 line2 line3 nationalnumber e164`);

/** Last words that add nothing to a key, as in `customerInfo`. */
const FILLERS = wordSet('info details data');

/** Keys beside which a `name` is a person's, and keys beside which it is a thing's. */
const BESIDE_PEOPLE = wordSet(`
  email Email mail emailAddress email_address phone Phone phoneNumber phone_number surname lastName
  last_name dob birthday birthDate date_of_birth address street address1 line1 username password`);
const BESIDE_THINGS = wordSet('sku price quantity description slug type kind url value');

/** Keys that say what the `value` beside them is. */
const LABELS = ['name', 'key', 'field', 'type', 'path', 'system'];

function kindOf(key: string): PersonalKey {
  const words = wordsOf(key.slice(-64)).filter((word) => word.charCodeAt(0) > 57);
  if (FILLERS.has(words.at(-1) ?? '')) words.pop();
  const [last = '', before = '', third = ''] = words.slice(-3).reverse();
  const kind = KINDS.get(third + before + last) ?? KINDS.get(before + last) ?? KINDS.get(last);
  if (kind) return kind;
  if (last === 'name' || last === 'names')
    return words.length === 1 ? 'name' : PEOPLE.has(before) ? 'always' : 'none';
  return PEOPLE.has(last) || PEOPLE.has(last.replace(/s$/, '')) ? 'person' : 'none';
}

/** Padding copies a key, which may be a piece of a long text that the cache would keep alive. */
const kindOfPadded = memoByKey((padded) => kindOf(padded.slice(1)));

/** The last three letters of each ending. Most keys have none of them, and are not split into words. */
const TAILS = new Set(
  [...KINDS.keys(), ...PEOPLE, ...FILLERS].flatMap((it) => [it.slice(-3), `${it.slice(-2)}s`]),
);
const TAIL = /[a-z]{2,3}(?=[^a-z]*$)/;

export function personalKey(key: string): PersonalKey {
  const tail = TAIL.exec(key.slice(-12).toLowerCase())?.[0] ?? '';
  const mayBe = TAILS.has(tail) || tail.length === 2 || tail.endsWith('ip') || tail.endsWith('no');
  return mayBe ? kindOfPadded(` ${key}`) : 'none';
}

/** The kind of the value at `path`, whose object is `holder`. A `name` that stays is `none`. */
export function personalPlace(path: Path, holder: object | undefined): PersonalKey {
  const given = path.findLast((step) => typeof step === 'string') ?? '';
  const [kind, key] = [personalKey(given), given.slice(0, 32).toLowerCase().replace('_', '')];
  if (kind !== 'name' && (kind !== 'none' || !PARTS.has(key))) return kind;
  const parent = path.filter((step) => typeof step === 'string').at(-2) ?? '';
  const has = (keys: ReadonlySet<string>): boolean => [...keys].some((it) => it in (holder ?? {}));
  if (kind === 'name') {
    if (parent !== 'error' && (personalKey(parent) === 'person' || has(BESIDE_PEOPLE)))
      return 'always';
    return (parent === '' || parent === 'params') && !has(BESIDE_THINGS) ? 'person' : 'none';
  }
  if (key === 'line1' || key === 'line2') return 'always';

  const labels = key === 'value' && holder ? LABELS.map((label) => read(holder, label)) : [];
  const above = [parent, ...labels].map((it) =>
    typeof it === 'string' ? personalKey(it) : 'none',
  );
  if (above[0] === 'name' && /^(?:first|last|middle|given|family|full)$/.test(key)) return 'always';
  return above.find((it) => it === 'always' || it === 'phone' || it === 'address') ?? 'none';
}
