<template><p>ok</p></template>
