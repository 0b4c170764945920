'use strict';

const path = require('node:path');
const { writeFile } = require('../../scripts/lib/files');
const { undocumentedExports } = require('../../scripts/packaging/doc-comments');
const { temporaryFolder } = require('../support');

test('an export and each of its fields need a doc comment, through any re-export', () => {
  const folder = temporaryFolder();
  writeFile(path.join(folder, 'index.d.ts'), "export * from './a'; export { bare as again } from './a';");
  writeFile(
    path.join(folder, 'a.d.ts'),
    `/** Said. */
    export declare const said: 1;
    // Not a doc comment.
    export declare const bare: 1;
    /** Said. */
    export declare class Parent {}
    export declare class Child extends Parent {}
    export type Bare = 1;
    /** Said. */
    export type Fields = {
      /** Said. */
      outer: { inner: 1 };
    };`,
  );
  const names = undocumentedExports([path.join(folder, 'index.d.ts')]).map(({ name }) => name);
  expect(names.sort()).toStrictEqual(['Bare', 'Child', 'Fields.outer.inner', 'bare']);
});
