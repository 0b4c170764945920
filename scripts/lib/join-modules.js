'use strict';

// Finding and reading a module costs Node about as much as running it. So in the folders that are needed whole,
// the modules' code moves into one joined.js, where each still runs on its first require, and only once. A module's
// own file stays, and forwards there.

const fs = require('node:fs');
const path = require('node:path').posix;
const { readJson, readText, remove, writeFile } = require('./files');
const { cache, root } = require('./paths');

const FOLDERS = [
  ...['codec', 'socket', 'core', 'route', 'route/addr', 'route/link', 'route/netns'],
  ...['compile', 'compile/kinds', 'decompile', 'vocabulary', 'wire'].map((part) => `nftables/${part}`),
];
const JOINED = 'joined.js';
const FORWARD = `'use strict';\nmodule.exports = require('./${JOINED}')`;

const inDist = (name) => path.join(root, 'dist', name);
/** What the compiler wrote for each joined module, since the next build rewrites only what changed. */
const originals = path.join(cache, 'joined.json');

/** The modules to join. An index stays as it is, for Node reads the names for `import` from its text. */
function modulesOf(folder) {
  return (fs.existsSync(inDist(folder)) ? fs.readdirSync(inDist(folder)) : [])
    .filter((file) => file.endsWith('.js') && file !== JOINED && file !== 'index.js')
    .map((file) => `${folder}/${file.slice(0, -3)}`);
}

/** Makes the requires of joined modules skip the forwarding files. */
function shortcut(code, folder, joined) {
  return code.replace(/\brequire\(["'](\.[^"']*)["']\)/g, (call, specifier) => {
    const name = path.join(folder, specifier);
    if (!joined.has(name)) return call;
    const source =
      path.dirname(name) === folder
        ? 'requireJoined'
        : `require('./${path.relative(folder, path.dirname(name))}/${JOINED}')`;
    return `${source}('${path.basename(name)}')`;
  });
}

const LOADER = `const joinedExports = new Map();
function requireJoined(name) {
  let exports = joinedExports.get(name);
  if (exports !== undefined) return exports;
  joinedExports.set(name, (exports = {}));
  try {
    joinedModules[name](exports);
  } catch (error) {
    joinedExports.delete(name);
    throw error;
  }
  return exports;
}
module.exports = requireJoined;
`;

/** Puts the compiler's output back. A file whose original is lost goes, so that the build writes it again. */
function splitModules() {
  const code = readJson(originals) ?? {};
  for (const folder of FOLDERS) {
    for (const name of modulesOf(folder)) {
      const file = inDist(`${name}.js`);
      if (!readText(file).startsWith(FORWARD)) continue;
      if (name in code) writeFile(file, code[name]);
      else remove(file);
    }
    remove(inDist(`${folder}/${JOINED}`));
  }
}

function joinModules() {
  const joined = new Map(FOLDERS.flatMap(modulesOf).map((name) => [name, readText(inDist(`${name}.js`))]));
  writeFile(originals, JSON.stringify(Object.fromEntries(joined)));
  for (const folder of FOLDERS) {
    const names = modulesOf(folder);
    if (names.length === 0) continue;
    const entries = names.map(
      (name) => `'${path.basename(name)}'(exports) {\n${shortcut(joined.get(name), folder, joined)}},\n`,
    );
    writeFile(
      inDist(`${folder}/${JOINED}`),
      `'use strict';\nconst joinedModules = {\n${entries.join('')}};\n${LOADER}`,
    );
    for (const name of names) writeFile(inDist(`${name}.js`), `${FORWARD}('${path.basename(name)}');\n`);
  }
}

/** Whether `name`, a path in dist/, is a file that `joinModules` writes. */
const isJoined = (name) => path.basename(name) === JOINED;

module.exports = { splitModules, joinModules, isJoined };
