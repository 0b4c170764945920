'use strict';

// The rules for imports in lib/, which docs/architecture.md explains. Imports of types and lazy requires count too.

const FAMILIES = [
  'route',
  'nftables',
  'packets',
  'genl',
  'conntrack',
  'ipset',
  'sockdiag',
  'xfrm',
  'audit',
  'process',
  'uevent',
];
/** From the bottom up. */
const LAYERS = [['codec'], ['socket'], ['core'], ['common', 'remote'], FAMILIES, ['state', 'testing'], ['cli']];

const within = (folders) => `^lib/(${folders.join('|')})/`;

const rules = [
  ...LAYERS.map((layer, index) => ({
    name: 'imports-point-down',
    from: { path: within(layer) },
    to: { path: '^lib/', pathNot: within(LAYERS.slice(0, index + 1).flat()) },
  })),
  {
    name: 'families-stand-apart',
    from: { path: within(FAMILIES) },
    to: { path: within(FAMILIES), pathNot: '^lib/$1/' },
  },
  { name: 'folder-has-a-layer', from: { path: '^lib/' }, to: { path: '^lib/.*/', pathNot: within(LAYERS.flat()) } },
  {
    name: 'use-the-front-door',
    from: { path: '^lib/([^/]+)[/.]' },
    to: { path: '^lib/', pathNot: ['^lib/$1/', '^lib/[^/]+/(index|internal)\\.ts$'] },
  },
  {
    name: 'no-circles',
    from: {},
    // Statements hold expressions, and a rule may hold a chain of rules.
    to: { circular: true, via: { pathNot: '^lib/nftables/model/' } },
  },
  { name: 'import-resolves', from: {}, to: { couldNotResolve: true } },
];

module.exports = {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
