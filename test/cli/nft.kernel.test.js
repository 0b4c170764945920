'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { needs, nft, resetNamespace, temporaryFolder } = require('../support');

const MAIN = path.join(__dirname, '../../dist/cli/main.js');
const TEXT =
  'table inet t {\n\tchain c {\n\t\ttcp dport 22 counter packets 1 bytes 18446744073709551615 accept\n\t}\n}\n';

const nlkit = (args, input) => spawnSync(process.execPath, [MAIN, 'nft', ...args], { input, encoding: 'latin1' });

function file(content) {
  const name = path.join(temporaryFolder(), 'rules.nft');
  fs.writeFileSync(name, content);
  return name;
}

afterEach(resetNamespace);

needs('nft').describe('nlkit nft', () => {
  test('checks a file, loads it and lists it', () => {
    expect(nlkit(['--check', '-f', file(TEXT)])).toMatchObject({ status: 0, stdout: '', stderr: '' });
    expect(nft('list ruleset')).toBe('');
    expect(nlkit(['-f', file(TEXT)]).status).toBe(0);
    expect(nft('list ruleset')).toBe(TEXT);
    nft('add table ip other');
    expect(nlkit(['list', 'inet', 't']).stdout).toBe(TEXT);
    expect(nlkit(['list', 'ruleset', 'inet']).stdout).toBe(TEXT);
    expect(nlkit(['list', 'ruleset', 'other']).status).toBe(1);
  });

  test('restores its own JSON from standard input', () => {
    nft(TEXT);
    const { stdout } = nlkit(['list', '--json']);
    nft('flush ruleset');
    expect(nlkit(['-f', '-'], stdout)).toMatchObject({ status: 0, stderr: '' });
    expect(nft('list ruleset')).toBe(TEXT);
  });

  test('lists what is beside a rule that text cannot hold, as text that does not load', () => {
    const xt = { type: 'match', name: 'mark', rev: 1, info: { mark: 5, mask: 15, invert: 0 } };
    nft(`${TEXT}\ntable ip filter { chain INPUT {}; }`);
    const rule = { family: 'ip', table: 'filter', chain: 'INPUT', expr: [{ xt }, { drop: null }] };
    expect(nlkit(['-f', '-'], JSON.stringify({ nftables: [{ rule }] })).status).toBe(0);
    const { status, stdout } = nlkit(['list']);
    expect([status, stdout]).toEqual([0, expect.stringContaining(TEXT)]);
    expect(stdout).toContain(`raw ${JSON.stringify({ xt })} drop`);
    expect(nlkit(['-f', '-'], stdout)).toMatchObject({ status: 1, stderr: expect.stringContaining('as JSON') });
    expect(() => nft(stdout)).toThrow('syntax error');
  });

  test('keeps the bytes of a comment that is not UTF-8', () => {
    const text = 'table ip t {\n\tcomment "caf\xe9"\n}\n';
    expect(nlkit(['-f', file(Buffer.from(text, 'latin1'))]).status).toBe(0);
    expect(nlkit(['list']).stdout).toBe(text);
  });

  test('fails with the place of each error', () => {
    const name = file('add table t\nadd rule t a accept\nadd rule t b accept');
    const { status, stderr } = nlkit(['-f', name]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/rules\.nft:2:1: .*ENOENT.*\nadd rule t a accept\n\^{19}\n.*rules\.nft:3:1: /);
  });

  test('asks for a file or for list', () => {
    expect(nlkit([])).toMatchObject({ status: 1, stderr: expect.stringContaining('give -f FILE, or list') });
  });
});
