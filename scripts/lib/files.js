'use strict';

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/** Every file below `folder`, sorted; none when the folder does not exist. */
function listFiles(folder) {
  if (!fs.existsSync(folder)) return [];
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) =>
      entry.isDirectory() ? listFiles(path.join(folder, entry.name)) : path.join(folder, entry.name),
    )
    .sort();
}

/** The file's text, or '' when it is missing. */
function readText(file) {
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
}

/** The parsed file, or undefined when it is missing or was cut short. */
function readJson(file) {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch (error) {
    if (error.code === 'ENOENT' || error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Writes a file, and its folders, so that a concurrent reader sees all of it or none. */
function writeFile(file, content, options) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const draft = `${file}.${process.pid}.tmp`;
  fs.writeFileSync(draft, content, options);
  fs.renameSync(draft, file);
}

function remove(target) {
  fs.rmSync(target, { recursive: true, force: true });
}

/** Drops `folder` if it is a symlink, so that remaking it does not change what other clones share. */
function unshareFolder(folder) {
  if (fs.lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) fs.unlinkSync(folder);
}

const temporaryFolders = [];

/** A new empty folder that goes when this process exits. */
function temporaryFolder() {
  if (temporaryFolders.length === 0) process.on('exit', () => temporaryFolders.forEach(remove));
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'nlkit-')));
  temporaryFolders.push(folder);
  return folder;
}

module.exports = { listFiles, readText, readJson, writeFile, remove, unshareFolder, temporaryFolder };
