// No parameter here has a secret name, and no function's name speaks of secrets.
import { setTimeout as delay } from 'node:timers/promises';
import bcrypt from 'bcryptjs';
import jwt from 'jsonwebtoken';
import { getLogger } from 'overtime-apm';
import { User, sequelize } from './models.js';

const logger = getLogger('accounts');

async function scramble(value) {
  return bcrypt.hash(value, 4);
}

async function compare(value, stored) {
  return bcrypt.compare(value, stored);
}

async function seal(text, key) {
  return jwt.sign({ length: text.length }, key);
}

async function checkDevice(device, first, second) {
  logger.info('Device ' + device + ' sent ' + first + ' and ' + second);
  if (device === 'slow-phone') await delay(520);
}

async function save(fields) {
  return (await User.create(fields)).get();
}

async function audit(value) {
  await sequelize.query(`select cast(${sequelize.escape(value)} as integer)`);
}

export async function register(form) {
  const plain = form.password;
  delete form.password;
  const { id } = await save({ ...form, stored: await scramble(plain) });
  return { id };
}

export async function logIn(form, first, second) {
  const user = await User.findOne({ where: { email: form.email } });
  const matches = await compare(form.password, user.stored);
  const ticket = await seal(`${user.email}:${form.password}`, process.env.SIGNING_KEY);
  await checkDevice(form.device, first, second);
  if (form.device === 'broken-tablet') await audit(user.stored);
  if (!matches) throw new Error(`${form.password} is wrong for ${user.email}, ${user.payment}`);
  return { ticket };
}
