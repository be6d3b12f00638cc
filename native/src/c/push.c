/* The array with a place for one more element: where it is if that is free, and else in a copy. */
static void *lmd_push(lmd_block **pool, const void *array, int64_t length, size_t size) {
    for (lmd_block *block = *pool; block; block = block->next) {
        if (block + 1 != array) continue;
        if (block->length != length || length == block->room) break;
        block->length++;
        return block + 1;
    }
    void *copy = lmd_allocate(pool, 2 * length + 4, size);
    if (!copy) return NULL;
    if (length > 0) memcpy(copy, array, (size_t)length * size);
    (*pool)->length = length + 1;
    return copy;
}
