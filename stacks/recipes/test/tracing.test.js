import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { plain } from '../../../packages/auto/test/programs.js';
import { listening, startServer } from '../../../packages/auto/test/support.js';
import { hasLines } from '../../../test/support/lines.js';
import { installCopy } from '../../../test/support/install-copy.js';
import { scratchFolder } from '../../../test/support/program.js';
import { stackTest } from '../../../test/support/stacks.js';

const test = stackTest(import.meta.url);

const imported = `import 'canonlog/auto'; ${listening(plain())}`;
const required = imported.replace(/import (?:(\w+) from )?('.+?')/g, (_, name, from) =>
  name ? `const ${name} = require(${from})` : `require(${from})`,
);

for (const [main, source] of Object.entries({ 'app.mjs': imported, 'app.cjs': required })) {
  test.serial(
    `the files that @vercel/nft finds for ${main} are enough for canonlog/auto`,
    async (t) => {
      const { nodeFileTrace } = await import('@vercel/nft');
      const [project, deployed] = [scratchFolder(t), scratchFolder(t)];
      installCopy(project);
      writeFileSync(join(project, main), source);
      const { fileList } = await nodeFileTrace([join(project, main)], { base: project });
      for (const file of fileList) cpSync(join(project, file), join(deployed, file));

      const { send, stop } = await startServer(t, [main], { cwd: deployed });
      await send('/?page=2');
      const { requests, stderr } = await stop(1);
      hasLines(t, requests, [{ msg: 'GET / 200', params: { page: '2' } }]);
      t.is(stderr, '');
    },
  );
}
