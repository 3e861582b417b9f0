import { memoByKey } from './memo.js';

/** Secret wherever they stand in a key. Several words are written as one: `apikey` is `X-Api-Key`. */
const SECRET_WORDS = `
  password passwords passwd pwd passphrase passcode secret secrets token jwt bearer credential
  credentials authorization cookie cookies otp totp ssn cvv cvc csrf xsrf mnemonic
  apikey apikeys accesskey privatekey secretkey signingkey encryptionkey masterkey licensekey
  authkey sessionkey sessionid sessid jsessionid phpsessid connectsid
  passwordhash passwordconfirm passwordconfirmation accesstokens refreshtokens apitokens authtokens
  cardnumber cardno cardnum ccnumber ccnum creditcard securitycode socialsecurity
  pincode otpcode mfacode recoverycode recoverycodes backupcodes verificationcode codeverifier
  clientassertion samlresponse`
  .trim()
  .split(/\s+/);

/** Secret only at the end of a key: `db_pass` and `X-Auth`, but not `pass_rate` or `auth_method`. */
const SECRET_LAST_WORDS = new Set(['pass', 'pin', 'auth', 'sig', 'signature']);

/** Also secret at the end of a word that has no separators, such as `NEWPASSWORD`. */
const SECRET_ENDING = /(?:password|passwd|secret|token|apikey|accesskey|privatekey)$/;

const MOST_JOINED_WORDS = 5;

export type KeyPattern = string | RegExp;

function wordsOf(key: string): string[] {
  const spaced = key.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, ' ');
  return spaced.toLowerCase().match(/\p{L}+|\p{N}+/gu) ?? [];
}

function spelling(key: string): string {
  return wordsOf(key).join('');
}

/** Builds the test for secret keys: the defaults and `extra`, less the keys in `exempt`. */
export function secretKeyTest(
  extra: readonly KeyPattern[],
  exempt: readonly string[],
): (key: string) => boolean {
  const names = extra.filter((key) => typeof key === 'string');
  const patterns = extra.filter((key) => typeof key !== 'string');
  const secrets = new Set([...SECRET_WORDS, ...names.map(spelling)]);
  const exemptions = new Set(exempt.map(spelling));

  return memoByKey((key) => {
    const words = wordsOf(key);
    const whole = words.join('');
    if (exemptions.has(whole)) return false;
    if (
      whole === 'tokens' ||
      secrets.has(whole) ||
      patterns.some((pattern) => key.search(pattern) >= 0)
    )
      return true;
    if (SECRET_LAST_WORDS.has(words.at(-1) ?? '')) return true;
    return words.some((word, start) => {
      let joined = '';
      for (const next of words.slice(start, start + MOST_JOINED_WORDS)) {
        if (secrets.has((joined += next))) return true;
      }
      return SECRET_ENDING.test(word);
    });
  });
}
