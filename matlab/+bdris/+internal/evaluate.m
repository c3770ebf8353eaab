function reply = evaluate(handle, form, point)
% Calls an objective or a constraint for the gateway. The point and the reply's gradients are pairs
% of real and imaginary parts. They follow the number of values, their rounding and the values. An
% error is returned, and the gateway raises it again once the search has ended.
try
    z = complex(point(1:2:end), point(2:2:end));
    count = prod(form(1:3));
    given = {reshape(z(1:count), form(1:3).')};
    if form(4) > 0
        given{2} = reshape(z(count + 1:end), form([2 4 3]).');
    end
    gradients = cell(1, form(5) * numel(given));
    if isempty(gradients)
        values = handle(given{:});
    else
        [values, gradients{:}] = handle(given{:});
    end
    if ~(isnumeric(values) && isvector(values) && ~any(imag(values)))
        error('bdris:objective', '%s must return one real number or a vector of them, but gave %s', ...
            func2str(handle), described(values));
    end
    reply = [numel(values); eps; full(double(real(values(:))))];
    if isa(values, 'single')
        reply(2) = eps('single');
    end
    for k = 1:numel(gradients) * all(isfinite(reply))
        like = given{k};
        if ~(isnumeric(gradients{k}) && size(gradients{k}, 1) == size(like, 1) ...
                && size(gradients{k}, 2) == size(like, 2) ...
                && size(gradients{k}, 3) == size(like, 3) * numel(values)^ismatrix(like) ...
                && numel(gradients{k}) == numel(like) * numel(values))
            error('bdris:objective', ['output %d of %s must be a gradient like %s, with a last ' ...
                'axis for any more values, but is %s'], ...
                k + 1, func2str(handle), described(like), described(gradients{k}));
        end
        row = full(double(gradients{k}(:).'));
        reply = [reply; reshape([real(row); imag(row)], [], 1)]; %#ok<AGROW>
    end
catch failure
    reply = failure;
end
end

function text = described(array)
text = sprintf('%dx', size(array));
kinds = {'', 'complex '};
text = ['a ' text(1:end - 1) ' ' kinds{1 + (isnumeric(array) && ~isreal(array))} class(array)];
end
