/* Frees the arrays that are newer than `mark`, but for those that are `kept`. */
static void lmd_sweep(lmd_block **pool, lmd_block *mark, int count, const void *const *kept) {
    while (*pool != mark) {
        lmd_block *block = *pool;
        bool is_kept = false;
        for (int at = 0; at < count; at++) is_kept |= kept[at] == block + 1;
        if (is_kept) {
            pool = &block->next;
        } else {
            *pool = block->next;
            free(block);
        }
    }
}
