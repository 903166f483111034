import * as BABYLON from '@babylonjs/core';
import '@babylonjs/loaders/glTF/2.0/index.js';
import '@babylonjs/loaders/OBJ/index.js';
import { appsWith } from './babylon.js';

export const APPS = appsWith(BABYLON);
