/* An array that may be written to: the same if a `set` has made it and nothing else holds it, and else a copy. */
static void *lmd_own(lmd_block **pool, bool is_only, const void *array, int64_t length, size_t size) {
    int looks = is_only ? 16 : 0;
    for (lmd_block *block = *pool; block && looks-- > 0; block = block->next) {
        if (block + 1 == array && block->length < 0) return block + 1;
    }
    void *copy = lmd_allocate(pool, length, size);
    if (!copy) return NULL;
    memcpy(copy, array, (size_t)length * size);
    (*pool)->length = -1;
    return copy;
}
