/** The child's side of `withChild`: answers each question with the result of a command. */
export function serve(commands) {
  process.on('message', async ({ name, args }) => {
    try {
      process.send({ value: await commands[name](...args) });
    } catch (error) {
      process.send({ error: error.stack });
    }
  });
  process.on('disconnect', () => process.exit());
}
