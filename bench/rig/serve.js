/** The child's side of `withChild`: answers each question with the result of a command. */
export function serve(commands) {
  process.on('message', async ({ id, name, args }) => {
    try {
      process.send({ id, value: await commands[name](...args) });
    } catch (error) {
      process.send({ id, error: error.stack });
    }
  });
  process.on('disconnect', () => process.exit());
}
