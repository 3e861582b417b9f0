import test from 'ava';
import { survivesFaults } from './survives-faults.js';

test(survivesFaults, 'nest');
