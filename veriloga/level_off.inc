    // A size or temperature as a fitted law sees it: itself from `low` to `high`, and tending to a limit outside.
    analog function real level_off;
        input condition, low, high;
        real condition, low, high, room;
        begin
            level_off = condition;
            if (high > low) begin
                room = max(0.5 * (1 - low / high), 1e-6);
                if (condition > high) level_off = high * (1 + room * tanh((condition / high - 1) / room));
                else if (condition < low) level_off = low / (1 + room * tanh((low / condition - 1) / room));
            end
        end
    endfunction
