/** A Vitest reporter that fails a run in which any test was skipped. */
export default class NoSkips {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests('skipped')]);
    for (const { module, fullName } of skipped) {
      console.error(`Skipped, which this run forbids: ${module.relativeModuleId} > ${fullName}`);
    }
    if (skipped.length > 0) process.exitCode = 1;
  }
}
