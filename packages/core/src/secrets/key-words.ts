// The words by which a key is judged. Several words are written as one: `apikey` is `X-Api-Key`.

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

/** Secret wherever they stand in a key, unless the key only describes the secret. */
export const SECRET = wordSet(`
  password passwords passwd pwd pswd passphrase passcode secret secrets token jwt bearer credential
  credentials creds authorization cookie cookies setcookie otp totp ssn cvv cvc cvn csrf xsrf
  apikey apikeys accesskey privatekey privkey secretkey signingkey encryptionkey decryptionkey
  masterkey licensekey licencekey authkey sessionkey sharedkey hmackey accountkey subscriptionkey
  appkey applicationkey sshkey recoverykey consumerkey clientkey serverkey servicekey adminkey
  deploykey writekey streamkey webhookkey aeskey rolekey stripekey functionskey
  sessionid sessid jsessionid phpsessid connectsid authheader clientassertion samlresponse
  accesstokens refreshtokens apitokens authtokens mnemonic seedphrase recoveryphrase securityanswer
  passwordhash passhash pwhash passconfirm pwconfirm pinconfirm dbpass userpass newpass oldpass
  newpw oldpw cardnumber cardno cardnum ccnumber ccnum creditcard creditcardnumber cardcode
  securitycode socialsecurity pincode pinnumber otpcode mfacode 2facode twofactorcode smscode
  recoverycode recoverycodes backupcode backupcodes verificationcode codeverifier authcode resetcode
  securestring base32 onetimecode accesscode devicecode oobcode activationcode authenticationcode
  unlockcode logincode signincode authorisationcode samlart samlartifact psw passw passwrd pasword
  cvd cavv cardverification cryptogram pinblock trackdata keymaterial communitystring snmpcommunity
  paymentnonce paymentmethodnonce cardnonce

  passwort kennwort motdepasse mdp senha contraseña contrasena contrasenya palavrapasse wachtwoord
  hasło haslo heslo lösenord losenord passord adgangskode salasana jelszó jelszo şifre sifre parola
  lozinka katasandi matkhau mậtkhẩu geheimnis secreto segredo clavesecreta claveapi chaveapi
  пароль токен секрет κωδικόςπρόσβασης كلمةالمرور كلمةالسر סיסמה पासवर्ड`);

/** Also secret inside a word that has no separators: `NEWPASSWORD`, and scripts without spaces. */
export const SECRET_PART =
  /passwor(?:t|d(?!less))|kennwort|wachtwoord|(?:passwd|pwd|secret|token|apikey|accesskey|privatekey)$|密码|密碼|口令|密钥|令牌|パスワード|暗証番号|비밀번호|รหัสผ่าน/;

/** Secret only as a key's last word, numbers aside: `db_pass`, `pin2` and `X-Auth`, but not `pass_rate`. */
export const SECRET_LAST = wordSet(`
  pass pw pin puk csc auth authorisation sig signature psk pepper`);

/** The last word or two of a bank account's or a national id's key. A value with digits is hidden. */
export const NUMBERED = wordSet(`
  iban ibannumber bban clabe bankaccount accountnumber accountnum accountno accountnr acctnumber
  acctnum acctno kontonummer nationalid nationalidentity nationalidentifier governmentid idnumber
  identitynumber identificationnumber insurancenumber nationalinsurance socialinsurance nino nin sin
  taxid taxnumber taxpayerid tin itin passport passportnumber passportno driverlicense
  driverslicense drivinglicence licensenumber licencenumber aadhaar aadhaarnumber aadhar bsn cpf curp
  dni nie nif nric pesel personnummer steuerid codicefiscale fiscalcode`);

/** A last word that makes a key the name of a secret: `api_key_id`. Any value stays. */
export const NAMES = wordSet(`
  id ids name names arn ref label owner fingerprint prefix lastfour kid address identifier alias uuid`);

/** A last word that makes a key a fact about a secret: `token_expires_at`. Only a token is hidden. */
export const FACTS = wordSet(`
  at on date time timestamp ms seconds minutes hours days ttl age expiry expires expiration expired
  in until lifetime duration timeout interval count counts total usage limit limits budget cost
  length len size min max attempts retries remaining used type types kind format version algorithm
  alg method mode scheme strategy provider source issuer audience scope scopes status state result
  reason error errors policy rules requirements strength score complexity required enabled disabled
  valid invalid verified present provided configured missing set sent changed updated created
  rotated revoked refreshed requested accepted url uri link endpoint path file dir domain host
  region consent banner brand manager store symbol decimals bucket rounds channel description
  exp iat balance price amount supply quota stdin prompt secs millis mins checks decision
  scanning protection alerts patterns company network country city zip month year sid uid reference
  preference location selector template certificate wages tips withheld
  ns minute hour day window trigger supported revocation server schemes`);

/** A first word that does the same: `has_password`, `max_tokens`. */
export const FACTS_FIRST = wordSet('has is should needs requires require min max num date skip');

/** Last words, up to three, that only look like a secret's name: `page_token`, `boarding_pass`. */
export const NOT_CREDENTIALS = wordSet(`
  pagetoken paginationtoken continuationtoken cursortoken synctoken idempotencytoken canceltoken
  cancellationtoken designtoken stoptoken eostoken boardingpass seasonpass daypass renderpass
  jsonwebtoken mappin locationpin gpiopin nexttoken previoustoken prevtoken forwardtoken
  backwardtoken startingtoken skiptoken deltatoken pagingtoken scrolltoken resumetoken offsettoken
  sequencetoken checkpointtoken versiontoken concurrencytoken locktoken progresstoken
  clientrequesttoken uniquerequesttoken idempotencetoken deduplicationtoken correlationtoken
  checkoutsessionid uploadsessionid gamesessionid chatsessionid`);

/** Before `key`, these say that it opens nothing. Any other `…_key` is hidden if it holds a token. */
export const OPEN_KEYS = wordSet(`
  public pub publishable site cache idempotency idempotence dedup dedupe deduplication unique
  foreign sort range partition shard hash row lookup object file s bucket blob image asset message
  job lock locale flag issue item record entity websocket tag`);

/** Before `key`, these mostly name a place. They are credentials at some services, so a token is hidden. */
export const PLACE_KEYS = wordSet(`
  primary routing storage index group map upload queue redis translation feature config setting
  project event metric query search`);

/** After `key`, these mean the key itself: `key_data`. */
export const KEY_CONTENTS = wordSet(
  'value data string text content contents bytes hex base pem plaintext',
);

/** Last words of keys that hold all sorts of things. They are secret when they hold a token. */
export const TOKEN_HOLDERS = wordSet(`
  keys session sid salt hmac verifier assertion pat webhook refresh access license licence appid
  seed oauth authentication sas clave chave`);

/** The same, where a UUID is a token too, and so is a link that holds one. */
export const LINK_HOLDERS = wordSet('webhookurl responseurl nonce apihash authdata authstring');

/** The same, for what is used once. Beside the words below, a shorter value is hidden too. */
export const CODE_HOLDERS = wordSet(`
  code confirmation confirm verification verify activation reset invite invitation ticket magic
  unlock recovery unsubscribe`);

/** Whole keys that are secret only where a one-time code is expected, as in `/reset?t=…`. */
export const LINK_KEYS = wordSet('t c h u hash');

/** Before `code`, these say that it is no credential. */
export const OPEN_CODES = wordSet(`
  error status exit response reason country currency language zip postal area coupon promo discount
  voucher referral product item sku bar tracking order source hash`);

/** Keys beside which a `code` is a credential. */
export const BESIDE_CODES = `
  state session_state grant_type grantType redirect_uri redirectUri code_verifier codeVerifier
  salt role_id password newPassword new_password passwordConfirmation password_confirmation`
  .trim()
  .split(/\s+/);
