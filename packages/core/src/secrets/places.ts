// Secret places, given as paths from the top of a line: `params.card.holder`, `users[*].email`.

export type Path = readonly (string | number)[];
type Place = readonly string[];

/** Where pino-http puts a value, and where that value is on our lines. */
const FROM_PINO = [
  ['req.body', 'params'],
  ['req.body', 'params.body'],
  ['req.query', 'params'],
  ['req.params', 'params'],
  ['req.url', 'path'],
  ['req.url', 'params'],
  ['req.remoteAddress', 'ip'],
  ['req.headers', 'headers'],
  ['req.headers.user-agent', 'user_agent'],
  ['req.headers.x-forwarded-for', 'ip'],
  ['err', 'error'],
  ['err', 'later_errors'],
  ['user.id', 'user_id'],
  // An instance of a class, or the value of a `%o`, which pino treats as the line's top.
  ['', 'value'],
].map((pair) => pair.map(stepsOf) as [theirs: Place, ours: Place]);

const ERROR_KEYS: readonly unknown[] = ['err', 'error', 'later_errors'];

/** Returns whether a path is one of these places, or what pino would mean by one. */
export function placeMatcher(paths: readonly string[]): (path: Path) => boolean {
  const places = paths.map(stepsOf).flatMap((place) => [place, ...translations(place)]);
  return (path) => places.some((place) => isAt(place, path, 0, 0));
}

function stepsOf(path: string): Place {
  return Array.from(path.matchAll(/\[(["'`])(.*?)\1\]|[^.[\]"']+/g), (step) => step[2] ?? step[0]);
}

/** A place that ends early, as `req` does, covers all that pino has under it. */
function translations(place: Place): Place[] {
  const fits = (step: string, at: number): boolean => [step, '*'].includes(place[at] ?? step);
  if (place.length === 0) return [];
  return FROM_PINO.filter(([theirs]) => theirs.every(fits)).map(([theirs, ours]) => [
    ...ours,
    ...place.slice(theirs.length),
  ]);
}

/** An array's index may be named, matched by `*`, or left out. So may the step to an inner error. */
function isAt(place: Place, path: Path, inPlace: number, inPath: number): boolean {
  const step = path[inPath];
  if (step === undefined) return inPlace === place.length;
  const isInnerError = (step === 'cause' || step === 'errors') && ERROR_KEYS.includes(path[0]);
  if ((typeof step === 'number' || isInnerError) && inPath + 1 < path.length) {
    if (isAt(place, path, inPlace, inPath + 1)) return true;
  }
  const wanted = place[inPlace];
  return (wanted === '*' || wanted === String(step)) && isAt(place, path, inPlace + 1, inPath + 1);
}
