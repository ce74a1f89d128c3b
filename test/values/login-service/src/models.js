import { DataTypes, Sequelize } from 'sequelize';

export const sequelize = new Sequelize(process.env.DATABASE_URL, {
  logging: false,
  pool: { max: 1 },
});

export const User = sequelize.define('User', {
  email: { type: DataTypes.STRING, unique: true },
  stored: DataTypes.STRING,
  payment: DataTypes.STRING,
  plan: DataTypes.STRING,
});
