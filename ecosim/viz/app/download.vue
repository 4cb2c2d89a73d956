<template>
  <button class="plain" :disabled="disabled || waiting" @click="ask">{{ label }}{{ waiting ? "…" : "" }}</button>
</template>

<script>
module.exports = {
  data() {
    return { waiting: false };
  },
  watch: {
    reply(file) {
      if (!this.waiting) return;
      this.waiting = false;
      if (!file.content) return;
      const link = document.createElement("a");
      const bytes = Uint8Array.from(atob(file.content), (letter) => letter.charCodeAt(0));
      link.href = URL.createObjectURL(new Blob([bytes]));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 10000);
    },
  },
  methods: {
    ask() {
      this.waiting = true;
      this.asked();
    },
  },
};
</script>
