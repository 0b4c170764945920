'use strict';

// The eslint rule that keeps imports in lib/ pointing down.

const path = require('node:path');
const { root } = require('./paths');

/** From the bottom up. `apart` means that the layer's folders may not import one another. */
const LAYERS = [
  { folders: ['codec'] },
  { folders: ['socket'] },
  { folders: ['core'] },
  { folders: ['remote'] },
  { folders: ['route', 'nftables', 'genl', 'conntrack', 'sockdiag', 'audit', 'uevent'], apart: true },
  { folders: ['cli', 'state', 'testing'] },
  { folders: ['index'] },
];

const lib = path.join(root, 'lib');
const rankOf = (folder) => LAYERS.findIndex(({ folders }) => folders.includes(folder));

/** The entry of lib/ that holds `file`: '..' outside lib/, and 'index' for lib/ itself. */
function folderOf(file) {
  const [entry] = path.relative(lib, file).split(path.sep);
  return entry.replace(/\.[cm]?[jt]s$/, '') || 'index';
}

function targetOf(specifier, importer) {
  if (specifier.startsWith('.')) return folderOf(path.resolve(path.dirname(importer), specifier));
  const [name, subpath = 'index'] = specifier.split('/');
  return name === 'nlkit' && subpath !== 'package.json' ? subpath : '..';
}

function textOf(node) {
  if (node.type === 'TemplateLiteral' && node.expressions.length === 0) return node.quasis[0].value.cooked;
  return typeof node.value === 'string' ? node.value : undefined;
}

module.exports = {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      upward: 'lib/{{from}} may not import lib/{{to}}: imports point down only.',
      sibling: 'lib/{{from}} may not import lib/{{to}}: families do not import one another.',
      unplaced: 'lib/{{folder}} is in no layer: move it, or add it to scripts/lib/layer-rule.js.',
      computed: 'The layer of a computed module name cannot be checked: use a string literal.',
    },
  },
  create(context) {
    const from = folderOf(context.filename);
    if (from === 'index') return {};
    if (rankOf(from) < 0) {
      return { Program: (node) => context.report({ node, messageId: 'unplaced', data: { folder: from } }) };
    }

    function check(node) {
      if (!node) return;
      const specifier = textOf(node);
      if (specifier === undefined) return context.report({ node, messageId: 'computed' });
      const to = targetOf(specifier, context.filename);
      if (to === from || to === '..') return;
      const report = (messageId) => context.report({ node, messageId, data: { from, to, folder: to } });
      if (rankOf(to) < 0) report('unplaced');
      else if (rankOf(to) > rankOf(from)) report('upward');
      else if (rankOf(to) === rankOf(from) && LAYERS[rankOf(to)].apart) report('sibling');
    }

    return {
      'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration, TSImportType': (node) =>
        check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
      'CallExpression[callee.name="require"]': (node) => check(node.arguments[0]),
    };
  },
};
