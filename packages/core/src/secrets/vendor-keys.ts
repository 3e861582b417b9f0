// Credentials that their issuers mark. To add one, add its prefix.
import { anyOf, matches } from './spans.js';
import { looksRandom } from './tokens.js';

/** A key is one of these, and then at least 16 characters that are not words. */
const PREFIXES = [
  // Payment and shops: Stripe, Square, Shopify, Braintree, Flutterwave, Shippo, EasyPost, Plaid.
  /[sr]k_(?:live|test|prod)_|(?:[ps]i|seti|src|cs|vs)_\w{14,72}_secret_|sq0(?:atp|csp)-|EAA[A-Z]/,
  /shp(?:at|ca|pa|ss)_|access_token\$\w{1,12}\$\w{1,32}\$|FLWSECK(?:_TEST)?-|EZ[AT]K/,
  /(?:shippo|duffel)_(?:live|test)_|access-(?:sandbox|development|production)-/,
  // Clouds: AWS, Google, Alibaba, DigitalOcean, Heroku, Fly, Netlify, Vercel, Cloudflare, Tailscale.
  /A[KS]IA(?=[A-Z\d]{16}\b)|AIza|ya29\.|GOCSPX-|1\/\/0|LTAI|do[opr]_v1_|HRKU-|fo1_/,
  /nf[pcou]_|vc[pkiar]_|cf(?:k|ut|at)_|tskey-|rnd_|sha256~|[\w~.]{3}\dQ~/,
  // Stores of secrets and data: Vault, Terraform, Doppler, 1Password, age, Pulumi, Supabase...
  /hv[sbr]\.|\w{14}\.atlasv1\.|dp\.[a-z]{2,5}\.(?:[\w-]{1,35}\.)?|AGE-SECRET-KEY-|pul-|sbp_|sb_secret_/,
  /pscale_(?:tkn|pw|oauth)_|dapi(?=[\da-f]{32})|pat[A-Za-z\d]{14}\.|pcsk_|napi_/,
  // Git hosts and builds: GitHub, GitLab, Atlassian, CircleCI, Buildkite, Sonar, Sourcegraph.
  /gh[pousr]_|github_pat_|gl(?:pat|dt|rt|ptt|cbt|ft|oas|soat|imt|agent|ffct)-|GR1348941/,
  /AT(?:ATT|CTT|BB)|CCIP(?:AT|RJ)_|bkua_|sq[apu]_|sgp_/,
  // Registries: npm, PyPI, RubyGems, Docker, NuGet, Artifactory, Clojars.
  /npm_(?=[A-Za-z\d]{20})|pypi-|rubygems_|dckr_[po]at_|oy2(?=[a-z\d]{43})|AKCp|CLOJARS_/,
  // Chat and mail: Slack, Telegram, Discord, Twilio, SendGrid, Mailgun, Brevo, Resend.
  /xox[a-z][-.]|xapp-|\d{8,10}:(?=AA|[\w-]{35}(?![\w-]))|[MNO][\w-]{23,27}\.[\w-]{6}\.(?=[\w-]{27})/,
  /SK(?=[\da-f]{32})|SG\.|key-(?=[\da-z]{32}\b)|x(?:key|smtp)sib-|re_(?=\w{8}_\w{20})/,
  // Models: OpenAI, Anthropic and others with `sk-`, Hugging Face, Groq, Replicate, xAI...
  /sk-|sk_(?=[A-Za-z\d]{24})|hf_|api_org_|gsk_|r8_|xai-|pplx-|nvapi-|lsv2_|tvly-/,
  // Tools: Sentry, Grafana, New Relic, Dynatrace, Postman, Linear, Notion, Figma, HubSpot, Mapbox, Twitch.
  /glsa_|NR(?:AK|II|AA)-|dt0c01\.|PMAK-|lin_(?:api|oauth)_|ntn_|figd_|phx_/,
  /secret_(?=[A-Za-z\d]{40})|pat-(?:na|eu)\d-|sk\.(?=eyJ)|CFPAT-|live_\d{6,12}_|sl\.(?=[\w.-]{100})/,
];

/** Keys that go on in base64, where a slash ends nothing: Stripe and Svix, Fly, Sentry, Grafana, AWS, 1Password. */
const BEFORE_BASE64 = /(?:whsec_|fm[12][ar]?_|sntry[a-z]_|glc_|ABSK|ops_(?=eyJ))[\w+/=%-]{10,}/;

/** Not inside a word, unless that is an escape, or the `bot` of Telegram's URLs. */
const START = /(?:\b|(?<=%[\dA-F]{2}|\\n|\/bot|_))/.source;

export const findVendorKeys = matches(
  new RegExp(
    `${START}(?:${anyOf(PREFIXES)}[\\w~+-]{10}(?:[\\w~+-]|\\.(?=[\\w-]{6}))*=*|${BEFORE_BASE64.source})`,
    'g',
  ),
  (key) =>
    /[A-Za-z\d]{16}|^[sr]k_(?:live|test)|^xox/.test(key) ||
    (key.length >= 20 && looksRandom(key.slice(-20))),
);

/** Mailchimp marks the end of a key, with its data centre. */
export const findSuffixedKeys = matches(/\b[\da-f]{32}-us\d{1,2}\b/g);

/** Whoever knows the rest of such a URL can post with it. */
const WEBHOOKS = [
  /hooks\.slack\.com\/(?:services|workflows|triggers|commands|actions|app)\//,
  /discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\//,
  /(?:webhook\.office\.com\/webhookb2|outlook\.office(?:365)?\.com\/webhook)\//,
  /hooks\.zapier\.com\/hooks\/catch\//,
  /maker\.ifttt\.com\/(?:use|trigger)\//,
  /hook\.\w{1,8}\.make\.com\//,
];

export const findWebhooks = matches(new RegExp(`(${anyOf(WEBHOOKS)})[\\w/@-]+`, 'g'));

/** Password hashes in the modular format (bcrypt, argon2, scrypt, crypt), Django's, and LDAP's. */
const HASHES = [
  /\$2[abxy]?\$\d\d\$/,
  /\$(?:argon2(?:id|i|d)|scrypt|pbkdf2(?:-sha\d{1,3})?|bcrypt-sha256|apr1|g?y|[1567PH])\$/,
  /\b(?:pbkdf2|scrypt|bcrypt)[\w:]{0,24}\$/,
  /\bSCRAM-SHA-256\$|\{S?SHA\d{0,3}\}/,
];

export const findHashes = matches(
  new RegExp(`${anyOf(HASHES)}[\\w./+$=:-]{4}(?:[\\w./+$=:-]|,(?=[a-z]=))*`, 'g'),
  (hash) => hash.length >= 20,
);
