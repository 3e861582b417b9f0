// `npm test` runs the workspaces' tests, and `npm run test:stacks` the slow ones and those that need
// the libraries in fixtures/ or stacks/. AVA on its own can run any file of either kind.
const OWN = ['packages/*/test/**', 'test/**'];
const workspaces = OWN.map((folder) => `${folder}/!(*.fixture|*.slow).test.js`);
const stacks = [
  ...OWN.map((folder) => `${folder}/*.{fixture,slow}.test.js`),
  'stacks/*/test/**/*.test.js',
];

const BY_SCRIPT = { test: workspaces, 'test:stacks': stacks };

export default {
  files: BY_SCRIPT[process.env.npm_lifecycle_event] ?? [...workspaces, ...stacks],
  // Node reads extra certificates at each start, which can triple its cost. The workspaces' tests start
  // thousands of processes, and stay on loopback.
  environmentVariables:
    process.env.npm_lifecycle_event === 'test' ? { NODE_EXTRA_CA_CERTS: '' } : {},
  workerThreads: false,
  timeout: '3m',
};
