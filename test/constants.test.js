'use strict';

// In every lib/**/constants.ts, `PREFIX.NAME` must be what the C compiler gives for `PREFIX_NAME` in the headers that
// the file's comments name, such as linux/if_link.h. An export whose name is not all capitals is no such table.

const fs = require('node:fs');
const path = require('node:path');
const { cValues, needs } = require('./support');
const { internal } = require('./support/internal');

const root = path.join(__dirname, '..');
const files = fs
  .readdirSync(path.join(root, 'lib'), { recursive: true })
  .filter((file) => /(^|[/-])constants\.ts$/.test(file));

needs('linux-source').describe('constants agree with the uapi headers', () => {
  test.each(files)('%s', (file) => {
    const comments = fs.readFileSync(path.join(root, 'lib', file), 'utf8').match(/^\/\/.*/gm);
    const includes = [...new Set(comments.join(' ').match(/\b(?:linux|sys|asm|asm-generic|netinet)\/[\w/-]+\.h/g))];
    const tables = Object.entries(internal(file.replace(/\.ts$/, '')));
    const ours = Object.fromEntries(
      tables
        .filter(([prefix]) => prefix === prefix.toUpperCase())
        .flatMap(([prefix, table]) =>
          typeof table === 'number'
            ? [[prefix, table]]
            : Object.entries(table).map(([name, value]) => [`${prefix}_${name}`, value]),
        ),
    );
    expect(Object.keys(ours).length).toBeGreaterThan(0);
    expect(ours).toEqual(cValues(Object.keys(ours), { includes, uapi: true }));
  });
});
