'use strict';

const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const pages = fs.readdirSync(path.join(root, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const proseOf = (page) => fs.readFileSync(path.join(root, page), 'utf8').replace(/^```[^]*?^```$/gm, '');

/** The local targets of a page's links, as `[file, anchor]`. */
function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => [
    file ? path.join(path.dirname(page), file) : page,
    anchor,
  ]);
}

function anchorsOf(page) {
  const slug = ([, title]) => title.toLowerCase().replaceAll(' ', '-');
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map((heading) => slug(heading).replace(/[^\w-]/g, ''));
}

test('every link leads somewhere', () => {
  const isBroken = ([file, anchor]) =>
    !fs.existsSync(path.join(root, file)) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  const broken = ['README.md', ...pages].flatMap((page) =>
    linksOf(page)
      .filter(isBroken)
      .map((link) => [page, link]),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  expect(linksOf('README.md').map(([file]) => file)).toEqual(expect.arrayContaining(pages));
});

test('no block of code has a marker that the tests of examples would pass over', () => {
  const markersOf = (page) => fs.readFileSync(path.join(root, page), 'utf8').match(/(?<=^```).+/gm) ?? [];
  const isKnown = (marker) => /^([jt]s( vm| spec)?|sh|console|text)$/.test(marker);
  expect(['README.md', ...pages].flatMap(markersOf).filter((marker) => !isKnown(marker))).toEqual([]);
});
