function reply = evaluate(objective, form, point)
% Calls an objective for the gateway. The point and the reply's gradients are pairs of real and
% imaginary parts. They follow the value and its rounding. An error is returned, and the gateway
% raises it again once the search has ended.
try
    z = complex(point(1:2:end), point(2:2:end));
    count = prod(form(1:3));
    given = {reshape(z(1:count), form(1:3).')};
    if form(4) > 0
        given{2} = reshape(z(count + 1:end), form([2 4 3]).');
    end
    gradients = cell(1, form(5) * numel(given));
    if isempty(gradients)
        value = objective(given{:});
    else
        [value, gradients{:}] = objective(given{:});
    end
    if ~(isnumeric(value) && isscalar(value) && imag(value) == 0)
        error('bdris:objective', 'the objective must return one real number, but gave %s', ...
            described(value));
    end
    reply = [full(double(real(value))); eps];
    if isa(value, 'single')
        reply(2) = eps('single');
    end
    for k = 1:numel(gradients) * isfinite(reply(1))
        if ~(isnumeric(gradients{k}) && isequal(size(gradients{k}), size(given{k})))
            error('bdris:objective', 'output %d of the objective must be a gradient like %s, but is %s', ...
                k + 1, described(given{k}), described(gradients{k}));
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
