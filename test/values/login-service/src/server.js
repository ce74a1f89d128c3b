import express from 'express';
import { errorMiddleware, middleware } from 'overtime-apm';
import { logIn, register } from './accounts.js';
import { sequelize } from './models.js';
import { finish } from './outputs.js';

await sequelize.sync();
const server = express()
  .use(middleware)
  .use(express.json())
  .post('/users', async (req, res) => res.status(201).json(await register(req.body)))
  .post('/login', async (req, res) => {
    const session = req.headers.cookie.split('; ')[1].split('=')[1];
    res.json(await logIn(req.body, req.headers.authorization.slice(7), session));
  })
  .use(errorMiddleware)
  .use((_error, _req, res, _next) => res.sendStatus(500))
  .listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));

process.stdin.resume().on('end', async () => {
  server.close();
  await sequelize.close();
  await finish();
});
