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
  clientassertion samlresponse pswd dbpass userpass setcookie privkey sharedkey hmackey accountkey
  subscriptionkey seedphrase creditcardnumber cardcode cvn pinnumber authcode resetcode 2facode
  twofactorcode securityanswer newpass oldpass newpw oldpw passhash pwhash passconfirm pwconfirm
  pinconfirm appkey sshkey recoverykey recoveryphrase onetimecode smscode accesscode`
  .trim()
  .split(/\s+/);

/** Secret only as a key's last word, numbers aside: `db_pass`, `pin2` and `X-Auth`, but not `pass_rate`. */
const SECRET_LAST_WORDS = new Set(['pass', 'pw', 'pin', 'auth', 'sig', 'signature']);

/** Also secret inside a word that has no separators, such as `NEWPASSWORD` and `passwordrepeat`. */
const SECRET_PART = /password(?!less)|(?:passwd|pwd|secret|token|apikey|accesskey|privatekey)$/;

/** Facts about tokens, which hold none: `token_count` and `access_token_type`. */
const ABOUT_TOKENS = new Set(['count', 'type', 'usage', 'limit']);

export type KeyPattern = string | RegExp;

function wordsOf(key: string): string[] {
  // `APIKey` is two words, and `JWTs` is one.
  const words = key.match(/[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+|[^\0-\x7f]+/g) ?? [];
  return words.map((word) => word.toLowerCase());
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

  // Every start of a secret spelling, so that joining words stops as soon as it leads nowhere.
  const starts = new Set(
    [...secrets].flatMap((word) =>
      Array.from({ length: word.length }, (_, end) => word.slice(0, end + 1)),
    ),
  );

  function beginsSecret(words: readonly string[], first: number): boolean {
    let joined = '';
    for (let next = first; next < words.length && starts.has((joined += words[next])); next++) {
      if (secrets.has(joined)) return true;
    }
    return false;
  }

  const judge = memoByKey((padded) => {
    const key = padded.slice(1);
    const words = wordsOf(key);
    const whole = words.join('');
    if (exemptions.has(whole)) return false;
    const lastWord = words.findLast((word) => !/^\d/.test(word)) ?? '';
    if (whole === 'tokens' || SECRET_LAST_WORDS.has(lastWord)) return true;
    if (patterns.some((pattern) => key.search(pattern) >= 0)) return true;
    const [before, last = ''] = words.slice(-2);
    const about = before === 'token' && ABOUT_TOKENS.has(last) && !secrets.has(before + last);
    return (about ? words.slice(0, -2) : words).some(
      (word, index) => beginsSecret(words, index) || SECRET_PART.test(word),
    );
  });
  // Padding makes a copy. A key cut out of a long text would keep all of it alive in the cache.
  return (key) => judge(` ${key}`);
}
