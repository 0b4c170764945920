'use strict';

// What a binary's ELF tables say of where it will load.

const { ScriptError, capture } = require('../lib/run');
const { ensurePackages } = require('../lib/system-packages');
const { GLIBC_BASELINE } = require('./targets');

const MUSL = '/usr/lib/x86_64-linux-musl/libc.so';
const LIBRARIES = {
  glibc: /^(libc\.so\.6|libm\.so\.6|libpthread\.so\.0|libdl\.so\.2|ld-linux-[\w-]+\.so\.\d)$/,
  musl: /^libc\.so$/,
};
const FROM_NODE = /^(napi|node_api|uv)_/;
const ENTRY_POINTS = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];

/** The names of the symbols that a file must find elsewhere, and of those that it offers. */
function symbolsOf(file) {
  const rows = [
    ...capture('readelf', ['-W', '--dyn-syms', file]).matchAll(/ (GLOBAL|WEAK) +\w+ +(?:\[.*\] +)?(\w+) (\S+)/g),
  ];
  return {
    needed: rows.filter(([, bind, section]) => section === 'UND' && bind === 'GLOBAL').map((row) => row[3]),
    offered: rows.filter(([, , section]) => section !== 'UND').map((row) => row[3]),
  };
}

function inBaseline(symbol) {
  const version = /@GLIBC_([\d.]+)$/.exec(symbol)?.[1];
  return version !== undefined && version.localeCompare(GLIBC_BASELINE, 'en', { numeric: true }) <= 0;
}

/** All that is wrong with `file` as the binary for `target`. */
function faultsOf(file, target) {
  const wanted = { binutils: 'readelf', ...(target.libc === 'musl' && { musl: MUSL }) };
  if (ensurePackages(wanted).length > 0) throw new ScriptError(`cannot inspect ${target.name}`);
  const tables = capture('readelf', ['-W', '-h', '-S', '-d', file], { env: { ...process.env, LC_ALL: 'C' } });
  const machine = /Machine: +(.*)/.exec(tables)[1];
  const libraries = [...tables.matchAll(/\(NEEDED\).*\[(.*)\]/g)].map((match) => match[1]);
  const { needed, offered } = symbolsOf(file);
  const musl = target.libc === 'musl' && symbolsOf(MUSL).offered;
  const inLibc = musl ? (symbol) => musl.includes(symbol) : inBaseline;
  return [
    machine !== target.machine && `is for ${machine}`,
    / \.(symtab|debug_\w+) /.test(tables) && 'is not stripped',
    !/FLAGS_1.*NODELETE/.test(tables) && 'can be unloaded under its threads',
    ...libraries.filter((name) => !LIBRARIES[target.libc].test(name)).map((name) => `needs ${name}`),
    ...needed.filter((name) => !FROM_NODE.test(name) && !inLibc(name)).map((name) => `needs ${name}`),
    ...offered.filter((name) => !ENTRY_POINTS.includes(name)).map((name) => `exports ${name}`),
    ...ENTRY_POINTS.filter((name) => !offered.includes(name)).map((name) => `lacks ${name}`),
  ].filter(Boolean);
}

module.exports = { faultsOf, symbolsOf };
