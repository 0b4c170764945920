'use strict';

// The rules of the nf_tables tests, as small rulesets.

const { declarations } = require('../nftables/oracle');
const suites = require('../nftables/rules');
const scripts = require('../nftables/text/scripts');

const RULES = [...suites.matches, ...suites.dependencies, ...suites.statements];
const SCRIPTS = Object.values(scripts);
const RULES_IN_A_SEED = 12;

/** A table with these rules, and with what they refer to. `change` is applied to the rules alone. */
function tableWith(family, body, change = (text) => text) {
  const used = declarations(family)
    .split('\n')
    .filter((line) => body.includes(/(\w+) \{/.exec(line)?.[1]));
  return `table ${family} t {\n${used.join('\n')}\nchain c {\n${change(body)}\n}\n}`;
}

/** Rulesets that between them have every rule, each in the first of its families. */
function rulesets() {
  const texts = [...SCRIPTS];
  for (const family of new Set(RULES.map((rule) => rule.family))) {
    const own = RULES.filter((rule, n) => rule.family === family && RULES[n - 1]?.text !== rule.text);
    const lines = own.map(({ text }) => text);
    while (lines.length > 0) texts.push(tableWith(family, lines.splice(0, RULES_IN_A_SEED).join('\n')));
  }
  return texts;
}

module.exports = { RULES, rulesets, SCRIPTS, tableWith };
