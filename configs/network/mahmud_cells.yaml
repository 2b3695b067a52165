description: One cell of each of Mahmud's two types, unconnected

populations:
  excitatory: {model: mahmud_rs}
  inhibitory: {model: mahmud_fs}
