// The service's own logic. The suite puts markdown-it's and semver's sources beside this file.
import MarkdownIt from './markdown/index.mjs';
import semver from './semver/index.js';

const markdown = new MarkdownIt();
const VERSIONS = Array.from({ length: 24 }, (_, i) => `${i >> 3}.${(i >> 1) & 3}.${i & 1}`);

const NOTES = `# Release notes

This release makes **search** faster and *exports* smaller. See the [upgrade guide](https://example.com/upgrade?from=1&to=2) before you install it.

## Changes

- Search uses \`prefix\` indexes, so long lists open at once.
- Exports are compressed & signed.
- The **settings** page keeps what you typed.
  - It warns before you leave.
  - It works with a keyboard alone.

| Platform | Before | Now |
| -------- | -----: | --: |
| Linux    |  120 s | 8 s |
| Windows  |  140 s | 9 s |

> Older clients keep working until the next major version.

\`\`\`sh
npm install catalogue@latest
\`\`\`
`;

async function findRelease(id) {
  return { id, notes: `${NOTES}\nBuild ${id}.\n`, supports: '^1.1.0 || >=2.2.1' };
}

function supportedVersions(range) {
  return VERSIONS.filter((version) => semver.satisfies(version, range));
}

export async function describeRelease(id) {
  const release = await findRelease(id);
  const html = markdown.render(release.notes);
  const supported = supportedVersions(release.supports);
  return { id, html, supported, newest: semver.maxSatisfying(VERSIONS, release.supports) };
}
